"""How gates act on Pauli strings, the exchange gates, and a native gate set for √SWAP."""

from genstab.execution.devices.native._sqrt_swap import SqrtSwapTargetGateset
from genstab.gates._evolution import SQRT_ISWAP, SQRT_SWAP, evolution, heisenberg, ising, xxz, xy
from genstab.gates._exact import conjugate

__all__ = [
    "SQRT_ISWAP",
    "SQRT_SWAP",
    "SqrtSwapTargetGateset",
    "conjugate",
    "evolution",
    "heisenberg",
    "ising",
    "xxz",
    "xy",
]
