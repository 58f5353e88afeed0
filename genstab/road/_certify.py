"""The whole road in one call."""

from __future__ import annotations

import concurrent.futures
import os
from collections.abc import Iterable, Mapping

import attrs
import cirq

from genstab._budget import Budget
from genstab.designs._design import Goal
from genstab.designs._kind import Kind
from genstab.designs._request import FullRequest, Method, as_noise
from genstab.execution.running._options import device_and_sampler
from genstab.execution.running._pilot import machine_of
from genstab.execution.running._run import IbmLike, QiskitLike, run
from genstab.execution.services._vendors import terms_of
from genstab.measurement._columns import matched
from genstab.measurement._counts import Counts
from genstab.road._auto import choose_for
from genstab.road._choose import Chosen
from genstab.road._conditions import Conditions, DeviceLike, target_of
from genstab.road._judge import Judge
from genstab.road._kinds import checked_kinds
from genstab.road._remedies import advice_on, warn_of
from genstab.road._sharing import shows
from genstab.road.planning._plan import Plan
from genstab.states._noise import NoiseLike
from genstab.states._state import State
from genstab.verdict.analysis._report import Report


def certify(
    state: State,
    *,
    shots: int | None = None,
    noise: NoiseLike | None = None,
    device: DeviceLike | None = None,
    sampler: cirq.Sampler | QiskitLike | IbmLike | None = None,
    max_settings: int | None = None,
    method: Method = "auto",
    calibration_shots: int = 0,
    confidence: float = 0.99,
    alpha: float | None = None,
    time_limit: float | None = None,
    seed: int | None = None,
    executor: concurrent.futures.Executor | None = None,
    claim: Goal | None = None,
    global_axes: bool = False,
    witness: object = None,
    assume_witness: bool = False,
    learn: float | None = None,
    correct_readout: bool = False,
    for_noise: NoiseLike | None = None,
    tolerance: float | None = None,
    kinds: Iterable[Kind] = (),
    postselect: Mapping[int, int] | None = None,
    preparation_error: float | None = None,
    axis_error: float | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Report:
    """Design a witness for the state, run it, and analyze the counts.

    This is `optimize` with `method="auto"` and `claim=None`, then `plan`, `run` and `analyze`. The
    counts are not kept: on hardware, call those four yourself, and save them. If the run is
    forecast to fail, a warning says so before it starts.

    Args:
        state: The target.
        shots: The total. By default the plan picks enough for a verdict.
        noise: Noise to simulate, such as "white:0.03". The witness is designed for it.
        device: A `Device`, a virtual one's name, or a Qiskit backend. The witness is designed for
            its calibration.
        sampler: Any `cirq.Sampler` or Qiskit backend. By default the device's, or a simulator.
        max_settings: The most settings that the witness may use.
        method: As in `optimize`. By default the kind of witness is chosen by its forecast.
        calibration_shots: Further shots that measure readout errors, for `Report.corrected`.
        confidence: The probability, at least, that all of the report's claims are true.
        alpha: A value to use in place of the proved α. The report then says that it is assumed.
        time_limit: Seconds for the design and its forecast.
        seed: Makes the run repeat. It also fixes the draw of sampled stabilizers.
        executor: Runs the jobs side by side.
        claim: "gme" or "inseparable". By default GME, unless that is forecast to be out of reach.
        global_axes: As in `optimize`.
        witness: Your own W as in `optimize`, or any design.
        assume_witness: As in `optimize`.
        learn: As in `analyze`.
        correct_readout: Take as many calibration shots as the forecast calls for.
        for_noise: Design for this noise, whatever the run's is.
        tolerance: As in `optimize`.
        kinds: As in `optimize`.
        postselect: As in `optimize`.
        preparation_error: As in `analyze`.
        axis_error: As in `analyze`.
        checkpoint: As in `run`. Give a seed too, so that the same call makes the same plan.

    Returns:
        The report. Its notes say what was chosen, if that is not the usual witness.

    Raises:
        GenstabError: If the options do not go together, or the state does not fit the device.
        LimitError: If no witness fits, or the state is too wide to simulate.

    >>> import genstab as gs
    >>> print(gs.certify(gs.states.chain(6), noise="white:0.03", shots=5000, seed=1))
    chain:6: genuinely multipartite entangled
    ...
    """
    state = target_of(state, postselect)
    device, sampler = device_and_sampler(device, sampler)
    judge = Judge(
        confidence=confidence,
        learn=learn,
        preparation_error=preparation_error,
        axis_error=axis_error,
    )
    request = FullRequest(
        max_settings=max_settings,
        noise=for_noise,
        tolerance=tolerance,
        method=method,
        alpha=alpha,
        time_limit=time_limit,
        claim=claim,
        global_axes=global_axes,
        witness=witness,
        assume_witness=assume_witness,
        seed=seed,
    )
    conditions = Conditions(
        noise=request.noise or as_noise(noise),
        machine=machine_of(state, device, sampler),
        shots=shots,
        corrects=correct_readout or bool(calibration_shots),
        calibration_shots=calibration_shots,
        standard=judge,
        pays_by_circuit=terms_of(sampler).circuits == 1,
        clock=Budget.of(time_limit),
    )
    choice = choose_for(state, request, conditions, checked_kinds(kinds, request))
    planned = choice.outlook.plan()
    warn_of(advice := advice_on(choice, request))
    counts = run(
        planned,
        sampler,
        noise=as_noise(noise),
        device=device,
        seed=seed,
        executor=executor,
        checkpoint=checkpoint,
    )
    judge = attrs.evolve(judge, sizes_fresh_runs=advice is None)
    report = report_on(planned, counts, judge, choice.notes)
    if advice is None or shows(report, advice.claim):
        return report
    return attrs.evolve(report, notes=(*report.notes, advice.sentence))


def report_on(plan: Plan, counts: Counts, judge: Judge, notes: tuple[str, ...]) -> Report:
    """The report on a plan's own run."""
    _, counts = matched(plan.state, counts)
    return judge.planned(Chosen(plan.witness, notes), plan.fidelity_witness, counts)
