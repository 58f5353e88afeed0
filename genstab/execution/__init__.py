"""The built-in sampler, and a plan's circuits for other machines. `genstab.run` runs a plan."""

from genstab.execution._export import circuits, to_qasm
from genstab.execution._sampler import LightConeSampler

__all__ = ["LightConeSampler", "circuits", "to_qasm"]
