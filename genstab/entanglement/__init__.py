"""How well states that are not fully entangled can imitate a target: α, and window bounds."""

from genstab.entanglement._alpha import Alpha
from genstab.entanglement._windows import Window, windows

__all__ = ["Alpha", "Window", "windows"]
