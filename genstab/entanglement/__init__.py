"""How well states that are not fully entangled can imitate a target: α, and window bounds."""

from genstab.entanglement._alpha import Alpha, alpha, assume

__all__ = ["Alpha", "alpha", "assume"]
