"""The whole road in one call."""

from __future__ import annotations

import concurrent.futures
import contextlib
import functools
from collections.abc import Callable

import attrs
import cirq

from genstab._errors import GenstabError
from genstab.analysis._report import Report
from genstab.devices._device import Device
from genstab.entanglement._alpha import check_state
from genstab.planning._plan import Plan, plan
from genstab.road._analyze import analyze, check_confidence
from genstab.running._run import run
from genstab.search._optimize import Method, optimize
from genstab.states._noise import Noise
from genstab.states._state import State
from genstab.witnesses._witness import Witness


def plan_for(
    state: State,
    search: Callable[..., Witness],
    max_settings: int | None,
    shots: int | None,
    noise: Noise | str | None,
    device: Device | None,
) -> Plan:
    """A plan for the noise or else the device, by `search(max_settings, noise=...)`."""
    if noise is None and isinstance(device, Device):
        noise = device._equivalent_noise(state)
    witness = search(max_settings, noise=noise)
    if max_settings is None and isinstance(shots, int) and shots < witness.num_settings:
        # If no witness is that cheap, planning this one says how many shots it needs.
        with contextlib.suppress(GenstabError):
            witness = search(shots, noise=noise)
    return plan(witness, shots, noise=noise)


def certify(
    state: State,
    *,
    shots: int | None = None,
    noise: Noise | str | None = None,
    device: Device | str | None = None,
    sampler: cirq.Sampler | None = None,
    max_settings: int | None = None,
    method: Method = "best",
    calibration_shots: int = 0,
    confidence: float = 0.99,
    alpha: float | None = None,
    time_limit: float | None = None,
    seed: int | None = None,
    executor: concurrent.futures.Executor | None = None,
) -> Report:
    """Design a witness for the state, run it, and analyze the counts.

    This is `optimize`, `plan`, `run` and `analyze` in turn. The counts are not kept: on hardware,
    call those four yourself, and give `run` a checkpoint.

    Args:
        state: The target.
        shots: The total. By default the plan picks enough for a verdict.
        noise: Noise to simulate, such as "white:0.03". The witness is designed for it.
        device: A `Device`, or a virtual one's name. The witness is designed for its calibration.
        sampler: Any `cirq.Sampler`. By default the device's, or else an exact simulator.
        max_settings: The most settings that the witness may use.
        method: The search, as in `optimize`.
        calibration_shots: Further shots that measure readout errors, for `Report.corrected`.
        confidence: The probability, at least, that all of the report's claims are true.
        alpha: A value to use in place of the proved α. The report then says that it is assumed.
        time_limit: Seconds for the search for a witness.
        seed: Makes the run repeat.
        executor: Runs the jobs side by side.

    >>> import genstab as gs
    >>> print(gs.certify(gs.states.chain(6), noise="white:0.03", shots=5000, seed=1))
    chain:6: genuinely multipartite entangled
    ...
    """
    check_state(state)
    check_confidence(confidence)
    device = Device.virtual(device) if isinstance(device, str) else device
    search = functools.partial(optimize, state, method=method, alpha=alpha, time_limit=time_limit)
    planned = plan_for(state, search, max_settings, shots, noise, device)
    planned = attrs.evolve(planned, calibration_shots=calibration_shots)
    counts = run(planned, sampler, noise=noise, device=device, seed=seed, executor=executor)
    return analyze(planned, counts, confidence=confidence)
