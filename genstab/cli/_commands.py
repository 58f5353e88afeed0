"""The commands. Each checks all that it cheaply can before the long work starts."""

import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

import attrs

import genstab as gs
from genstab._advice import WEAKER_CLAIM
from genstab._budget import Budget
from genstab._errors import GenstabError
from genstab._progress import waiting
from genstab.cli import _outputs
from genstab.cli._inputs import read_data, read_witness
from genstab.cli._outputs import Output
from genstab.cli._targets import read_family, read_target
from genstab.designs._request import FullRequest, Method, as_noise
from genstab.execution.devices._device import as_planned
from genstab.io._programs import check_qasm_folder
from genstab.io._save import check_destination
from genstab.road._auto import Choice, choose_for
from genstab.road._choose import choose
from genstab.road._conditions import Conditions, calibrated, target_of
from genstab.road._outlook import Outlook
from genstab.road._remedies import advice_on, warn_of
from genstab.road._standard import check_confidence
from genstab.road.planning._allocation import MAX_PLANNED_SETTINGS

_SEARCH_OPTIONS = (
    *("max_settings", "for_noise", "time_limit", "method", "tolerance", "alpha", "claim"),
    *("global_axes", "witness", "postselect"),
)
_EXPORT_OPTIONS = ("gateset", "flips", "interleave")
_FLIPS_ARE_LOCAL = (
    "These circuits flip qubits one by one. If your machine cannot, flip all of them in half of "
    "each setting's shots instead, and give analyze --symmetrised global."
)


def design(options: Namespace) -> Output:
    _check_outputs(options, "plan")
    if options.qasm is not None:
        check_qasm_folder(options.qasm, options.overwrite)
    elif given := [name for name in _EXPORT_OPTIONS if getattr(options, name) is not None]:
        raise GenstabError(f"--{given[0]} is for the OpenQASM export; add --qasm FOLDER")
    target, notes = _designed(options)
    if options.flips is not None and target.witness._has_global_axes_:
        notes += (_FLIPS_ARE_LOCAL,)
    manifest = None
    if options.flips is not None or options.interleave is not None:
        manifest = gs.execution.Manifest.of(
            target,
            programs=options.flips or options.interleave or None,
            seed=options.seed,
            symmetrise=options.flips is not None,
        )
        count = len(manifest.names)
        notes += (f"The export has {count:,} circuits, of {manifest.shots:,} shots each.",)
    output = _outputs.describe(target, notes)
    if options.terms:
        output = _outputs.with_terms(output, target)
    if options.qasm is not None:
        gs.io.save_qasm(
            target,
            options.qasm,
            options.gateset,
            device=_device(options),
            manifest=manifest,
            overwrite=True,
        )
    if options.output is not None:
        gs.io.save(target, options.output, overwrite=options.overwrite)
    return output


def _designed(options: Namespace) -> tuple[Any, tuple[str, ...]]:
    """A plan, or just a design if no option asks about shots; and the notes on it."""
    noise, device = as_noise(options.for_noise), _device(options)
    target = read_target(options.state, options.gate, gs.Design, gs.Plan)
    request = None
    if isinstance(target, gs.State):
        target = target_of(target, options.postselect)
        method: Method = options.method or ("best" if device is None or options.terms else "auto")
        request = FullRequest(
            **_search(options), method=method, noise=noise, pauli_terms=options.terms
        )
    elif given := [name for name in _SEARCH_OPTIONS if _is_given(getattr(options, name))]:
        flag = given[0].replace("_", "-")
        raise GenstabError(f"{options.state} is designed already; leave --{flag} out")
    if isinstance(target, gs.Plan):
        choice = _for_another_run(target, options, target.noise, device)
        return _replanned(target, choice.outlook, is_moved=device is not None), _advice(
            choice, None
        )
    # A witness may have millions of settings, so shots are planned only if they are asked about.
    asked = (options.output, options.qasm, options.shots, noise, device, _corrects(options))
    if not any(asked) and options.method != "auto":
        with waiting("Designing"):
            found, notes = (target, ()) if request is None else choose(target, request)
        if found.num_settings > MAX_PLANNED_SETTINGS:
            notes += (f"These are too many settings to run; {WEAKER_CLAIM}.",)
        return found, notes + _advice(Choice(Outlook(found, Conditions())), None)
    conditions = _conditions(options, target if request else target.state, noise, device)
    conditions = attrs.evolve(conditions, clock=Budget.of(options.time_limit), is_shown=True)
    if request is None:
        choice = Choice(Outlook(target, conditions))
    else:
        choice = choose_for(target, request, conditions)
    return choice.outlook.plan(), choice.notes + _advice(choice, request)


def _advice(choice: Choice, request: FullRequest | None) -> tuple[str, ...]:
    advice = advice_on(choice, request)
    return () if advice is None else (advice.sentence,)


def _conditions(
    options: Namespace, state: gs.State, noise: gs.Noise | None, device: gs.Device | None
) -> Conditions:
    return Conditions(
        noise=noise,
        machine=calibrated(state, device),
        shots=options.shots,
        corrects=_corrects(options),
        calibration_shots=options.calibration_shots or 0,
    )


def _for_another_run(
    plan: gs.Plan, options: Namespace, noise: gs.Noise | None, device: gs.Device | None
) -> Choice:
    """The forecast of a saved plan, with what the options change."""
    if device is not None and device.name == plan.device:
        device = as_planned(device, plan.state, plan.placement)
    conditions = _conditions(options, plan.state, noise, device)
    calibration_shots = conditions.calibration_shots or plan.calibration_shots
    conditions = attrs.evolve(
        conditions,
        shots=options.shots or sum(plan.shots),
        corrects=conditions.corrects or bool(calibration_shots),
        calibration_shots=calibration_shots,
    )
    return Choice(Outlook(plan.witness, conditions, fixed=plan))


def _replanned(plan: gs.Plan, outlook: Outlook, *, is_moved: bool) -> gs.Plan:
    if is_moved:
        return outlook.plan()
    return attrs.evolve(
        outlook.trial, noise=plan.noise, calibration_shots=outlook.calibration_shots
    )


def run(options: Namespace) -> Output:
    _check_outputs(options, "counts")
    noise, device = as_noise(options.noise), _device(options)
    plan = gs.io.load(options.plan, gs.Plan)
    if plan.device is not None and not (noise or device):
        warnings.warn(
            f"the plan is for {plan.device}, but this run has no noise; add --device {plan.device}",
            gs.GenstabWarning,
            stacklevel=1,
        )
    choice = _for_another_run(plan, options, noise, device)
    plan = _replanned(plan, choice.outlook, is_moved=False)
    # Forecasts are for runs with flips.
    if (noise or device) and options.symmetrise:
        warn_of(advice_on(choice, None))
    checkpoint = Path(f"{options.output}.checkpoint")
    is_new = not checkpoint.exists()
    try:
        counts = gs.run(
            plan,
            noise=noise,
            device=device,
            seed=options.seed,
            checkpoint=checkpoint,
            symmetrise=options.symmetrise,
        )
    except GenstabError as error:
        # A checkpoint without a single job would only stand in the way of the mended command.
        if is_new and checkpoint.exists() and checkpoint.read_bytes().count(b"\n") <= 1:
            checkpoint.unlink()
            error.__notes__ = []
        elif not is_new:
            error.add_note(f"to give up the saved shots and start afresh, delete {checkpoint}")
        raise
    gs.io.save(counts, options.output, overwrite=options.overwrite)
    checkpoint.unlink(missing_ok=True)
    data = {
        "qubits": counts.num_qubits,
        "num_settings": len(counts.settings),
        "shots": sum(counts.shots),
        "source": counts.source,
        "details": dict(counts.details),
        "output": options.output,
    }
    return Output(data, f"{counts}, saved to {options.output}")


def analyze(options: Namespace) -> Output:
    _check_outputs(options, "report")
    standard = _standard(options)
    target, counts = read_data(
        options, read_target(options.state, options.gate, gs.Design, gs.Plan)
    )
    if options.correct_readout and counts.calibration is None:
        raise GenstabError(
            f"{options.counts} holds no readout calibration; add --calibration FILE, or give "
            "--correct-readout to run too"
        )
    report = gs.analyze(
        target,
        counts,
        alpha=options.alpha,
        claim=options.claim,
        method=options.method or "auto",
        witness=read_witness(options.witness),
        assume_witness=options.assume_witness,
        learn=options.learn and float(options.learn),
        separate_runs=options.separate_runs,
        **standard,
    )
    return _reported(report, options)


def certify(options: Namespace) -> Output:
    _check_outputs(options, "report")
    arguments = {**_standard(options), **_running(options)}
    state = target_of(read_target(options.state, options.gate), options.postselect)
    search, terms = _search(options), Output({}, "")
    method: Method = options.method or "auto"
    if options.terms:
        # The terms are listed before the run, so the witness is designed first.
        request = FullRequest(**search, method=options.method or "best", pauli_terms=True)
        noise = as_noise(options.for_noise or options.noise)
        conditions = _conditions(options, state, noise, arguments["device"])
        plan = choose_for(state, request, conditions).outlook.plan()
        terms = _outputs.with_terms(terms, plan)
        search, method = {"witness": plan.witness, "seed": options.seed}, "auto"
    report = gs.certify(
        state,
        method=method,
        for_noise=options.for_noise,
        learn=options.learn and float(options.learn),
        **search,
        **arguments,
    )
    output = _reported(report, options)
    return Output(terms.data | output.data, output.text + terms.text)


def largest(options: Namespace) -> Output:
    _check_outputs(options, "report")
    if options.qubits is not None:
        # The sizes differ, so a list can only be the qubits to choose from.
        options.qubits = set(options.qubits)
    found = gs.largest(
        read_family(options.family, options.gate),
        claim=options.claim or "gme",
        method=options.method or "auto",
        max_settings=options.max_settings,
        max_size=options.max_size,
        time_limit=options.time_limit,
        seed=options.seed,
        **_standard(options),
        **_running(options),
    )
    if options.output is not None:
        gs.io.save(found.report, options.output, overwrite=options.overwrite)
    if options.plot is not None:
        gs.plotting.plot_largest(found, options.plot)
    sizes = [attrs.asdict(point) for point in found.points]
    return Output(found.report.summary() | {"sizes": sizes}, str(found))


def frontier(options: Namespace) -> Output:
    _outputs.check_picture(options.plot)
    noise: dict[str, Any] = {} if options.for_noise is None else {"noise": options.for_noise}
    state = target_of(read_target(options.state, options.gate), options.postselect)
    curves = gs.frontier(
        state,
        options.max_settings,
        alpha=options.alpha,
        time_limit=options.time_limit,
        device=_device(options),
        **noise,
    )
    if options.plot is not None:
        gs.plotting.plot_frontier(curves, options.plot)
    data = {
        "state": curves.state,
        "qubits": state.num_qubits,
        "noise": str(curves.noise),
        "device": curves.device,
        "alpha_assumed": options.alpha is not None,
        "best": [attrs.asdict(point) for point in curves.best],
        "paper": [attrs.asdict(point) for point in curves.paper],
    }
    assumed = "" if options.alpha is None else "\nα is assumed, not proved"
    return Output(data, f"{curves}{assumed}")


def _check_outputs(options: Namespace, kind: str) -> None:
    if options.output is not None:
        check_destination(options.output, kind, options.overwrite)
    _outputs.check_picture(getattr(options, "plot", None))


def _device(options: Namespace) -> gs.Device | None:
    if options.device is not None:
        return gs.Device.virtual(options.device, options.qubits)
    if options.qubits is not None:
        raise GenstabError("--qubits places the state on a device; add --device NAME")
    return None


def _is_given(value: object) -> bool:
    return value is not None and value is not False


def _corrects(options: Namespace) -> bool:
    return bool(options.correct_readout or options.calibration_shots)


def _search(options: Namespace) -> dict[str, Any]:
    """The arguments that say which witness to look for."""
    plain = ("max_settings", "tolerance", "alpha", "time_limit", "claim", "global_axes")
    arguments = {name: getattr(options, name) for name in (*plain, "assume_witness", "seed")}
    return arguments | {"witness": read_witness(options.witness)}


def _standard(options: Namespace) -> dict[str, Any]:
    """Those that say how counts are judged."""
    check_confidence(confidence := float(options.confidence))
    error = options.preparation_error
    return {
        "confidence": confidence,
        "preparation_error": None if error is None else float(error),
        "axis_error": options.axis_error,
    }


def _running(options: Namespace) -> dict[str, Any]:
    """Those that say which shots are taken, and where."""
    return {
        "shots": options.shots,
        "noise": as_noise(options.noise),
        "device": _device(options),
        "correct_readout": options.correct_readout,
        "calibration_shots": options.calibration_shots or 0,
    }


def _reported(report: gs.Report, options: Namespace) -> Output:
    if options.output is not None:
        gs.io.save(report, options.output, overwrite=options.overwrite)
    if options.plot is not None:
        gs.plotting.plot_report(report, options.plot)
    return Output(report.summary(), str(report))
