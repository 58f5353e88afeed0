"""The built-in sampler, and a plan's circuits for other machines. `genstab.run` runs a plan."""

from typing import TYPE_CHECKING

from genstab._lazy import lazy_names

if TYPE_CHECKING:
    from genstab.execution.devices._export import circuits, to_qasm
    from genstab.execution.devices._manifest import Manifest
    from genstab.numerics.simulation._sampler import LightConeSampler

_HOMES = {
    "LightConeSampler": "numerics.simulation._sampler",
    "Manifest": "execution.devices._manifest",
    "circuits": "execution.devices._export",
    "to_qasm": "execution.devices._export",
}

__all__ = ["LightConeSampler", "Manifest", "circuits", "to_qasm"]

if not TYPE_CHECKING:
    __getattr__, __dir__ = lazy_names(__name__, _HOMES)
