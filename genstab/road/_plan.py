"""From a design to a plan, for a noise or for a machine."""

from __future__ import annotations

import attrs
import cirq

from genstab.designs._design import Design
from genstab.designs._request import as_noise
from genstab.road._conditions import Conditions, DeviceLike, calibrated
from genstab.road._outlook import Outlook
from genstab.road.planning._plan import Plan, spread_shots
from genstab.states._noise import NoiseLike


def plan(
    witness: Design,
    shots: int | None = None,
    *,
    noise: NoiseLike | None = None,
    calibration_shots: int = 0,
    correct_readout: bool = False,
    device: DeviceLike | None = None,
) -> Plan:
    """Spread shots over a witness's settings so that its estimate is as precise as it can be.

    Args:
        witness: From `optimize`, from `genstab.witnesses`, or your own. While it has symbols,
            the shots are spread evenly.
        shots: The total. By default twice what a verdict should take, from 10,000 to a million.
        noise: The noise to expect. It steers the spread and the forecast, never the verdict.
        calibration_shots: Further shots to measure readout errors, for readout correction.
        correct_readout: Take as many of those as the forecast says that a corrected verdict needs.
        device: A `Device`, a virtual one's name, or a Qiskit backend with a calibration. The
            forecast is then from simulated runs under that calibration. Nothing is sent to it.

    Returns:
        The plan, whose `shots_needed` is the forecast.

    Raises:
        GenstabError: If the shots are fewer than the settings, or the device is too small.
        LimitError: If the witness has too many settings or terms.

    >>> import genstab as gs
    >>> witness = gs.witnesses.w_prime(gs.states.chain(6))
    >>> gs.plan(witness, noise="white:0.1").shots_needed < 5000
    True
    >>> gs.plan(witness, noise="white:0.3").shots_needed is None
    True
    """
    if not isinstance(witness, Design) or cirq.is_parameterized(witness):
        spread = spread_shots(witness, shots, as_noise(noise))
        return attrs.evolve(spread, calibration_shots=calibration_shots)
    conditions = Conditions(
        noise=as_noise(noise),
        machine=calibrated(witness.state, device),
        shots=shots,
        corrects=correct_readout or bool(calibration_shots),
        calibration_shots=calibration_shots,
        is_shown=True,
    )
    return Outlook(witness, conditions).plan()
