"""The five commands. Each checks all that it cheaply can before the long work starts."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import attrs

import genstab as gs
from genstab._errors import GenstabError
from genstab.cli import _outputs
from genstab.cli._outputs import Output
from genstab.cli._targets import read_target
from genstab.io._save import check_destination
from genstab.road._analyze import check_confidence
from genstab.road._certify import plan_for

_SEARCH_OPTIONS = ("max_settings", "for_noise", "time_limit", "method", "tolerance", "alpha")
_FEWEST_CALIBRATION_SHOTS = 2000


def design(options: Namespace) -> Output:
    _check_outputs(options, "plan")
    if options.qasm is not None:
        _outputs.check_qasm_folder(options.qasm, options.overwrite)
    elif options.gateset is not None:
        raise GenstabError("--gateset is for the OpenQASM export; add --qasm FOLDER")
    noise = _noise(options.for_noise)
    target = read_target(options.state, options.gate, gs.Witness, gs.Plan)
    if isinstance(target, gs.State):
        target = _search(target, options.max_settings, noise, options)
    elif given := [name for name in _SEARCH_OPTIONS if getattr(options, name) is not None]:
        flag = given[0].replace("_", "-")
        raise GenstabError(f"{options.state} is designed already; leave --{flag} out")
    # A witness may have millions of settings, so shots are planned only if they are asked about.
    asked = (options.output, options.qasm, options.shots, noise, options.correct_readout)
    if isinstance(target, gs.Witness) and any(asked):
        target = gs.plan(target, options.shots, noise=noise)
    elif options.shots is not None:
        target = target.with_shots(options.shots)
    if options.correct_readout:
        target = _calibrated(target)
    output = _outputs.describe(target)
    if options.terms:
        output = _outputs.with_terms(output, target)
    if options.qasm is not None:
        _outputs.write_qasm(target, options.qasm, options.gateset)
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
    checkpoint = Path(f"{options.output}.checkpoint")
    is_new = not checkpoint.exists()
    try:
        counts = gs.run(plan, noise=noise, device=device, seed=options.seed, checkpoint=checkpoint)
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
    counts = gs.io.load(options.counts, gs.Counts, bit_order=options.bit_order)
    if options.correct_readout and counts.calibration is None:
        raise GenstabError(
            f"{options.counts} holds no readout calibration; give --correct-readout to run too"
        )
    target = read_target(options.state, options.gate, gs.Witness, gs.Plan)
    return _reported(
        gs.analyze(target, counts, confidence=confidence, alpha=options.alpha), options
    )


def certify(options: Namespace) -> Output:
    _check_outputs(options, "report")
    check_confidence(confidence := float(options.confidence))
    noise, expected, device = _noise(options.noise), _noise(options.for_noise), _device(options)
    state = read_target(options.state, options.gate)

    def search(max_settings: int | None, noise: gs.Noise | None) -> gs.Witness:
        sought = noise if options.tolerance is None or options.for_noise else None
        return _search(state, max_settings, sought, options)

    plan = plan_for(state, search, options.max_settings, options.shots, expected or noise, device)
    if options.correct_readout:
        plan = _calibrated(plan)
    terms = _outputs.with_terms(Output({}, ""), plan) if options.terms else Output({}, "")
    counts = gs.run(plan, noise=noise, device=device, seed=options.seed)
    output = _reported(gs.analyze(plan, counts, confidence=confidence), options)
    return Output(output.data | terms.data, output.text + terms.text)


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


def _search(
    state: gs.State, max_settings: int | None, noise: gs.Noise | None, options: Namespace
) -> gs.Witness:
    return gs.optimize(
        state,
        max_settings,
        noise=noise,
        tolerance=options.tolerance,
        method=options.method or "best",
        alpha=options.alpha,
        time_limit=options.time_limit,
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
