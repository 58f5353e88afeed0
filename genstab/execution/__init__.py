"""The built-in sampler, and a plan's circuits for other machines. `genstab.run` runs a plan."""

from genstab.devices._export import circuits, to_qasm
from genstab.devices._manifest import Manifest
from genstab.simulation._sampler import LightConeSampler

__all__ = ["LightConeSampler", "Manifest", "circuits", "to_qasm"]
