"""What each vendor's Cirq sampler needs of a run."""

import importlib
from typing import Any, NamedTuple

import cirq

from genstab._errors import GenstabError
from genstab.execution.devices._compile import Gateset
from genstab.execution.devices._origin import is_a, is_just, processor_of
from genstab.execution.services import _aqt
from genstab.execution.services._google import Engine
from genstab.execution.services._ionq import IonQ
from genstab.execution.services._service import Service
from genstab.states._state import State


class Terms(NamedTuple):
    """How a sampler takes its jobs.

    Attributes:
        service: Its queue; None if `run_sweep` must be called, as for most subclasses.
        circuits: The most circuits, or points of a sweep, in one of its jobs; None for any number.
        repetitions: The most shots of one circuit; None for any number.
    """

    service: Service | None = None
    circuits: int | None = None
    repetitions: int | None = None


def is_remote_aqt(sampler: Any) -> bool:
    is_local = is_a(sampler, "cirq_aqt", "AQTSamplerLocalSimulator")
    return is_a(sampler, "cirq_aqt", "AQTSampler") and not is_local


def terms_of(sampler: Any) -> Terms:
    if is_a(sampler, "cirq_ionq", "Sampler"):
        return Terms(IonQ(sampler) if is_just(sampler, "cirq_ionq", "Sampler") else None, 1)
    if is_remote_aqt(sampler):
        service = None if _aqt.has_own_transport(sampler) else _aqt.Aqt(sampler)
        return Terms(service, 1, _aqt.MAX_REPETITIONS)
    if is_just(processor_of(sampler), "cirq_google.engine", "EngineProcessor"):
        return Terms(Engine(sampler))
    return Terms(circuits=1 if is_a(sampler, "cirq_pasqal", "PasqalSampler") else None)


def gateset_for(sampler: Any, given: Gateset) -> Gateset:
    """The gate set that was given, or else the only one that the sampler takes, if any."""
    if (device := _pasqal_device(sampler)) is not None:
        # Pasqal's gate set holds more gates by default than its virtual device takes.
        same = given is None or isinstance(given, type(device.gateset))
        return device.gateset if same else given
    if given is None and is_a(sampler, "cirq_ionq", "Sampler"):
        given = importlib.import_module("cirq_ionq").IonQTargetGateset()
    if given is None and is_a(sampler, "cirq_aqt", "AQTSampler"):
        given = importlib.import_module("cirq_aqt.aqt_target_gateset").AQTTargetGateset()
    return given


def qubits_for(sampler: Any, state: State) -> tuple[cirq.Qid, ...]:
    """Without a `Device`: the state's own qubits where the sampler may know them, else a line."""
    labels: Any = state.labels
    if (device := _pasqal_device(sampler)) is not None:
        if state.num_qubits > len(device.qubits):
            raise GenstabError(
                f"the state is too large: it has {state.num_qubits} qubits and Pasqal's device "
                f"has {len(device.qubits)}; use a smaller state"
            )
        choices = (labels, state.qubits, device.qubits[: state.num_qubits])
        return next(tuple(qubits) for qubits in choices if set(qubits) <= set(device.qubits))
    on_a_line = is_a(sampler, "cirq_aqt", "AQTSampler") or is_a(sampler, "cirq_ionq", "Sampler")
    if sampler is None or on_a_line or not all(isinstance(q, cirq.GridQubit) for q in labels):
        return state.qubits
    return tuple(labels)


def validate(sampler: Any, circuit: cirq.AbstractCircuit) -> None:
    """Refuse a circuit that the sampler's own device would, before any job is made."""
    if (device := _pasqal_device(sampler)) is not None:
        try:
            device.validate_circuit(circuit)
        except ValueError as error:
            raise GenstabError(
                f"Pasqal's device rejects the circuit ({error!s:.120}); write the state on the "
                "device's qubits, with gates only between those within its control radius"
            ) from error


def _pasqal_device(sampler: Any) -> Any:
    return sampler._device if is_a(sampler, "cirq_pasqal", "PasqalSampler") else None
