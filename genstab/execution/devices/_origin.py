"""Where a sampler's shots come from. They are a device's only if that is certain."""

import sys
from typing import Any, NamedTuple

import cirq

from genstab.numerics.simulation._sampler import LightConeSampler


class Origin(NamedTuple):
    """What can be said of a sampler.

    Attributes:
        text: For `Counts.source`.
        simulated: Whether the shots are known to be simulated.
        machine: The name of the processor, real or virtual, if the sampler is one's own.
    """

    text: str
    simulated: bool
    machine: str | None = None


def is_a(value: object, module: str, name: str) -> bool:
    """`isinstance` for an optional package, which is imported already if the answer is yes."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def is_just(value: object, module: str, name: str) -> bool:
    """The same, but not for a subclass, which could take its shots anywhere."""
    return module in sys.modules and type(value) is getattr(sys.modules[module], name)


def is_qiskit(value: object) -> bool:
    return is_a(value, "qiskit.providers", "BackendV2")


def processor_of(sampler: object) -> object | None:
    """The Google processor behind its own sampler."""
    own = is_just(sampler, "cirq_google.engine", "ProcessorSampler")
    return getattr(sampler, "processor", None) if own else None


def origin_of(sampler: object) -> Origin:
    kind = type(sampler).__name__
    if name := getattr(processor := processor_of(sampler), "processor_id", None):
        if is_a(processor, "cirq_google.engine", "SimulatedLocalProcessor"):
            return Origin(f"virtual device {name}", True, name)
        real = is_just(processor, "cirq_google.engine", "EngineProcessor")
        return Origin(f"{'device' if real else 'processor'} {name}", False, name)
    if is_qiskit(sampler):
        return _of_backend(sampler, str(getattr(sampler, "name", kind)))
    if is_a(sampler, "cirq_ionq", "Sampler"):
        return _of_ionq(sampler)
    simulators = cirq.SimulatesSamples | cirq.StabilizerSampler | LightConeSampler
    if isinstance(sampler, simulators) or is_a(sampler, "cirq_aqt", "AQTSamplerLocalSimulator"):
        return Origin(f"simulated by {kind}", True)
    if is_just(sampler, "cirq_pasqal", "PasqalSampler"):
        return Origin("simulated by Pasqal's simulator", True)  # Its client reaches nothing else.
    if is_just(sampler, "cirq_aqt", "AQTSampler"):
        return _of_aqt(sampler)
    return Origin(f"sampler {kind}", False)


def _of_aqt(sampler: Any) -> Origin:
    """Only a resource's name tells, without a request, whether it is one of AQT's simulators."""
    if "simulator" in sampler.resource:
        return Origin(f"simulated by AQT's {sampler.resource}", True)
    return Origin(f"sampler AQTSampler on {sampler.resource}", False)


def _of_ionq(sampler: Any) -> Origin:
    """IonQ's simulator and its machines have one class of sampler."""
    target = sampler._target or sampler._service._client.default_target
    if target == "simulator":
        return Origin("simulated by IonQ's simulator", True)
    if is_just(sampler, "cirq_ionq", "Sampler") and str(target).startswith("qpu"):
        return Origin(f"device IonQ {target}", False, target)
    return Origin(f"sampler {type(sampler).__name__} on IonQ {target}", False)


def _of_backend(backend: object, name: str) -> Origin:
    if is_a(backend, "qiskit_ibm_runtime.fake_provider.fake_backend", "FakeBackendV2"):
        return Origin(f"virtual device {name}", True, name)
    ibm = is_a(backend, "qiskit_ibm_runtime", "IBMBackend")
    if (
        is_a(backend, "qiskit_aer.backends.aerbackend", "AerBackend")
        or is_a(backend, "qiskit.providers.basic_provider", "BasicSimulator")
        or is_a(backend, "qiskit.providers.fake_provider", "GenericBackendV2")
        or (ibm and (getattr(backend, "simulator", False) or getattr(backend, "is_mock", False)))
    ):
        return Origin(f"simulated by {name}", True)
    return Origin(f"{'device' if ibm else 'backend'} {name}", False, name)
