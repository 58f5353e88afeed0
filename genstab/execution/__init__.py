"""Running a plan: on a simulator, on a device, or on any `cirq.Sampler`."""

from genstab.execution._device import Device
from genstab.execution._export import circuits, to_qasm
from genstab.execution._run import run
from genstab.execution._sampler import LightConeSampler

__all__ = ["Device", "LightConeSampler", "circuits", "run", "to_qasm"]
