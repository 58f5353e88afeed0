"""The whole road in one call."""

from __future__ import annotations

import concurrent.futures
import contextlib
import warnings

import attrs
import cirq

from genstab._errors import GenstabError, GenstabWarning
from genstab.designs._design import Goal
from genstab.designs.sdp._certificate import MAX_PROVED_QUBITS
from genstab.designs.stabilizers._sampled import DEFAULT_DRAWS
from genstab.entanglement._alpha import check_state
from genstab.execution.devices._device import Device, equivalent_noise
from genstab.execution.running._run import QiskitLike, run
from genstab.road._analyze import check_confidence, check_learning, report_on
from genstab.road._choose import Chosen, choose
from genstab.road._request import Method, Request
from genstab.road.planning._plan import Plan, hopeless, plan
from genstab.states._form import form_of
from genstab.states._noise import Noise
from genstab.states._state import State
from genstab.verdict.analysis._report import Report
from genstab.witnesses._witness import Witness

_NEAR_MISS = 0.2
_UNEVEN_DEVICE = 3
"""The forecast takes a device's noise to be even, but its worst link sets the shots."""


def plan_for(
    state: State,
    request: Request,
    shots: int | None,
    noise: Noise | str | None,
    device: Device | None,
) -> tuple[Plan, Chosen]:
    """A plan for the request's noise, this one, or the device's; and how it was chosen."""
    expected = request.noise or (None if noise is None else Noise.parse(noise))
    if expected is None and isinstance(device, Device):
        expected = equivalent_noise(device, state)
    if request.tolerance is None:
        request = attrs.evolve(request, noise=expected)
    if request.method == "sampled" and request.max_settings is None and isinstance(shots, int):
        request = attrs.evolve(request, max_settings=max(1, min(DEFAULT_DRAWS, shots)))
    chosen = choose(state, request, to_run=True)
    if (
        request.max_settings is None
        and isinstance(shots, int)
        and shots < chosen.design.num_settings
    ):
        # If no witness is that cheap, planning this one says how many shots it needs.
        with contextlib.suppress(GenstabError):
            chosen = choose(state, attrs.evolve(request, max_settings=shots), to_run=True)
    planned = plan(chosen.design, shots, noise=expected)
    if shots is None and device is not None and chosen.design.claim == "inseparable":
        planned = planned.with_shots(_UNEVEN_DEVICE * sum(planned.shots))
    return planned, chosen


def warn_if_hopeless(planned: Plan, spent: tuple[str, ...] = ()) -> tuple[str, ...]:
    """Say so before any shot is taken. Returns the same as a note."""
    for note in (notes := advice(planned, spent)):
        warnings.warn(f"{note[0].lower()}{note[1:-1]}", GenstabWarning, stacklevel=4)
    return notes


def advice(planned: Plan, spent: tuple[str, ...] = ()) -> tuple[str, ...]:
    """If the forecast is that no number of shots will do, a sentence on what might."""
    if planned.witness._notes_():
        return ()
    if planned.noise is None:
        useless = planned.witness.alpha is None and planned.witness.noise_tolerance == 0
        return ("The target itself does not pass this witness; check its signs.",) * useless
    lasting = [part for part in planned.noise.parts if part.kind != "readout"]
    misread = len(lasting) < len(planned.noise.parts)
    if misread and planned.calibration_shots:
        planned = attrs.evolve(
            planned, noise=sum(lasting[1:], lasting[0]) if lasting else Noise.white(0)
        )
    if not (forecast := hopeless(planned)):
        return ()
    design, options = planned.witness, []
    if design.claim == "gme":
        if misread and not planned.calibration_shots:
            options.append("readout correction (--correct-readout, or calibration_shots=)")
        if form_of(design.state).is_clifford and isinstance(design, Witness) and design.gap != 0:
            options.append('the exact fidelity (--method sampled, or method="sampled")')
        if "sdp" not in spent and _is_nearly_enough(planned):
            options.append('a witness beyond the fidelity (--method sdp, or method="sdp")')
        if "inseparable" not in spent and design.state.num_qubits > 2:
            options.append('the weaker claim (--claim inseparable, or claim="inseparable")')
    mend = f"; try {', or '.join(options)}" * bool(options)
    return (f"The forecast is that {forecast} with this witness{mend}.",)


def _is_nearly_enough(planned: Plan) -> bool:
    """Whether a fidelity only just fails, on a state that is small or else a line of gates."""
    design, state = planned.witness, planned.state
    if design.alpha is None or planned.noise is None:
        return False
    is_line = (
        max(degree for _, degree in state.graph.degree) <= 2 and not form_of(state).is_clifford
    )
    suits = 2 < state.num_qubits <= MAX_PROVED_QUBITS or (is_line and type(design) is Witness)
    return suits and min(design._expected_margins_(planned.noise) or [-1]) > -_NEAR_MISS


def certify(
    state: State,
    *,
    shots: int | None = None,
    noise: Noise | str | None = None,
    device: Device | str | None = None,
    sampler: cirq.Sampler | QiskitLike | None = None,
    max_settings: int | None = None,
    method: Method = "best",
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
) -> Report:
    """Design a witness for the state, run it, and analyze the counts.

    This is `optimize`, `plan`, `run` and `analyze` in turn. The counts are not kept: on hardware,
    call those four yourself, and give `run` a checkpoint. If the forecast is that no number of
    shots will do, a warning says so before the run.

    Args:
        state: The target.
        shots: The total. By default the plan picks enough for a verdict.
        noise: Noise to simulate, such as "white:0.03". The witness is designed for it.
        device: A `Device`, or a virtual one's name. The witness is designed for its calibration.
        sampler: Any `cirq.Sampler` or Qiskit backend. By default the device's, or a simulator.
        max_settings: The most settings that the witness may use.
        method: The search, as in `optimize`.
        calibration_shots: Further shots that measure readout errors, for `Report.corrected`.
        confidence: The probability, at least, that all of the report's claims are true.
        alpha: A value to use in place of the proved α. The report then says that it is assumed.
        time_limit: Seconds for the search for a witness.
        seed: Makes the run repeat. It also fixes the draw of sampled stabilizers.
        executor: Runs the jobs side by side.
        claim: "gme" or "inseparable". By default GME, unless no witness of it fits.
        global_axes: As in `optimize`.
        witness: Your own W, as in `optimize`.
        assume_witness: As in `optimize`.
        learn: As in `analyze`.

    >>> import genstab as gs
    >>> print(gs.certify(gs.states.chain(6), noise="white:0.03", shots=5000, seed=1))
    chain:6: genuinely multipartite entangled
    ...
    """
    check_state(state)
    check_confidence(confidence)
    device = Device.virtual(device) if isinstance(device, str) else device
    request = Request(
        max_settings=max_settings,
        method=method,
        alpha=alpha,
        time_limit=time_limit,
        claim=claim,
        global_axes=global_axes,
        witness=witness,
        assume_witness=assume_witness,
        seed=seed,
    )
    planned, chosen = plan_for(state, request, shots, noise, device)
    if learn is not None:
        check_learning(planned.witness, learn)
    planned = attrs.evolve(planned, calibration_shots=calibration_shots)
    notes = chosen.notes + warn_if_hopeless(planned, chosen.spent)
    counts = run(planned, sampler, noise=noise, device=device, seed=seed, executor=executor)
    return report_on(chosen._replace(notes=notes), counts, confidence, learn)
