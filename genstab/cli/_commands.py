"""The five commands. Each checks all that it cheaply can before the long work starts."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import attrs

import genstab as gs
from genstab._errors import GenstabError
from genstab.cli import _outputs
from genstab.cli._inputs import read_counts, read_witness
from genstab.cli._outputs import Output
from genstab.cli._targets import read_target
from genstab.execution.devices._device import equivalent_noise
from genstab.io._programs import check_qasm_folder
from genstab.io._save import check_destination
from genstab.road._analyze import check_confidence, check_learning, report_on
from genstab.road._certify import advice, plan_for, warn_if_hopeless
from genstab.road._choose import choose
from genstab.road._request import Request
from genstab.road.planning._allocation import MAX_PLANNED_SETTINGS

_SEARCH_OPTIONS = (
    *("max_settings", "for_noise", "time_limit", "method", "tolerance", "alpha", "claim"),
    *("global_axes", "witness"),
)
_FEWEST_CALIBRATION_SHOTS = 2000
_FLIPS_ARE_LOCAL = (
    "These programs flip qubits one by one. If your machine cannot, flip all of them in half of "
    "each setting's shots instead, and give analyze --symmetrised global."
)


def design(options: Namespace) -> Output:
    _check_outputs(options, "plan")
    if options.qasm is not None:
        check_qasm_folder(options.qasm, options.overwrite)
    elif options.gateset is not None or options.flips is not None:
        flag = "--flips" if options.gateset is None else "--gateset"
        raise GenstabError(f"{flag} is for the OpenQASM export; add --qasm FOLDER")
    noise = _noise(options.for_noise)
    target = read_target(options.state, options.gate, gs.Design, gs.Plan)
    # A witness may have millions of settings, so shots are planned only if they are asked about.
    planned = any((options.output, options.qasm, options.shots, noise, options.correct_readout))
    notes: tuple[str, ...] = ()
    spent: tuple[str, ...] = ()
    if isinstance(target, gs.State):
        target, notes, spent = choose(target, _request(options), to_run=planned)
    elif given := [name for name in _SEARCH_OPTIONS if _is_given(getattr(options, name))]:
        flag = given[0].replace("_", "-")
        raise GenstabError(f"{options.state} is designed already; leave --{flag} out")
    if isinstance(target, gs.Design) and planned:
        target = gs.plan(target, options.shots, noise=noise)
    elif options.shots is not None:
        target = target.with_shots(options.shots)
    if options.correct_readout:
        target = _calibrated(target)
    if isinstance(target, gs.Plan):
        notes += advice(target, spent)
    elif target.num_settings > MAX_PLANNED_SETTINGS:
        notes += ("These are too many settings to run; --claim inseparable takes far fewer.",)
    if options.flips is not None and "global axes" in target.witness.name:
        notes += (_FLIPS_ARE_LOCAL,)
    output = _outputs.describe(target, notes)
    if options.terms:
        output = _outputs.with_terms(output, target)
    if options.qasm is not None:
        manifest = None
        if options.flips is not None:
            programs = options.flips or None
            manifest = gs.execution.Manifest.of(target, programs=programs, seed=options.seed)
        gs.io.save_qasm(target, options.qasm, options.gateset, manifest=manifest, overwrite=True)
    if options.output is not None:
        gs.io.save(target, options.output, overwrite=options.overwrite)
    return output


def run(options: Namespace) -> Output:
    _check_outputs(options, "counts")
    noise, device = _noise(options.noise), _device(options)
    plan = gs.io.load(options.plan, gs.Plan)
    if options.shots is not None:
        plan = plan.with_shots(options.shots)
    if options.correct_readout:
        plan = _calibrated(plan)
    if expected := noise or (device and equivalent_noise(device, plan.state)):
        warn_if_hopeless(attrs.evolve(plan, noise=expected))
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
    check_confidence(confidence := float(options.confidence))
    target = read_target(options.state, options.gate, gs.Design, gs.Plan)
    counts = read_counts(options, target)
    if options.correct_readout and counts.calibration is None:
        raise GenstabError(
            f"{options.counts} holds no readout calibration; add --calibration FILE, or give "
            "--correct-readout to run too"
        )
    report = gs.analyze(
        target,
        counts,
        confidence=confidence,
        alpha=options.alpha,
        claim=options.claim,
        method=options.method or "best",
        witness=read_witness(options.witness),
        assume_witness=options.assume_witness,
        learn=options.learn and float(options.learn),
        separate_runs=options.separate_runs,
    )
    return _reported(report, options)


def certify(options: Namespace) -> Output:
    _check_outputs(options, "report")
    check_confidence(confidence := float(options.confidence))
    noise, request, device = _noise(options.noise), _request(options), _device(options)
    state = read_target(options.state, options.gate)
    plan, chosen = plan_for(state, request, options.shots, noise, device)
    if (learn := options.learn and float(options.learn)) is not None:
        check_learning(plan.witness, learn)
    if options.correct_readout:
        plan = _calibrated(plan)
    notes = chosen.notes + warn_if_hopeless(plan, chosen.spent)
    terms = _outputs.with_terms(Output({}, ""), plan) if options.terms else Output({}, "")
    counts = gs.run(plan, noise=noise, device=device, seed=options.seed)
    output = _reported(report_on(chosen._replace(notes=notes), counts, confidence, learn), options)
    return Output(terms.data | output.data, output.text + terms.text)


def frontier(options: Namespace) -> Output:
    _outputs.check_picture(options.plot)
    noise: dict[str, Any] = (
        {} if options.for_noise is None else {"noise": _noise(options.for_noise)}
    )
    state = read_target(options.state, options.gate)
    curves = gs.frontier(
        state, options.max_settings, alpha=options.alpha, time_limit=options.time_limit, **noise
    )
    if options.plot is not None:
        gs.plotting.plot_frontier(curves, options.plot)
    data = {
        "state": curves.state,
        "qubits": state.num_qubits,
        "noise": str(curves.noise),
        "alpha_assumed": options.alpha is not None,
        "best": [attrs.asdict(point) for point in curves.best],
        "paper": [attrs.asdict(point) for point in curves.paper],
    }
    return Output(data, str(curves) + "\nα is assumed, not proved" * data["alpha_assumed"])


def _check_outputs(options: Namespace, kind: str) -> None:
    if options.output is not None:
        check_destination(options.output, kind, options.overwrite)
    _outputs.check_picture(getattr(options, "plot", None))


def _noise(text: str | None) -> gs.Noise | None:
    return None if text is None else gs.Noise.parse(text)


def _device(options: Namespace) -> gs.Device | None:
    if options.device is not None:
        return gs.Device.virtual(options.device, options.qubits)
    if options.qubits is not None:
        raise GenstabError("--qubits places the state on a device; add --device NAME")
    return None


def _is_given(value: object) -> bool:
    return value is not None and value is not False


def _request(options: Namespace) -> Request:
    return Request(
        max_settings=options.max_settings,
        noise=options.for_noise,
        tolerance=options.tolerance,
        method=options.method or "best",
        alpha=options.alpha,
        time_limit=options.time_limit,
        claim=options.claim,
        global_axes=options.global_axes,
        witness=read_witness(options.witness),
        assume_witness=options.assume_witness,
        seed=options.seed,
        pauli_terms=options.terms,
    )


def _calibrated(plan: gs.Plan) -> gs.Plan:
    shots = plan.calibration_shots or max(_FEWEST_CALIBRATION_SHOTS, sum(plan.shots) // 2)
    return attrs.evolve(plan, calibration_shots=shots)


def _reported(report: gs.Report, options: Namespace) -> Output:
    if options.output is not None:
        gs.io.save(report, options.output, overwrite=options.overwrite)
    if options.plot is not None:
        gs.plotting.plot_report(report, options.plot)
    return Output(report.summary(), str(report))
