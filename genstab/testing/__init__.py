"""One-line checks of an extension against dense matrices, for up to 10 qubits.

Each raises `AssertionError` with what it found, and works with or without pytest.
"""

from genstab.testing._designs import assert_valid_design, assert_valid_witness
from genstab.testing._states import assert_consistent_gate, assert_consistent_state

__all__ = [
    "assert_consistent_gate",
    "assert_consistent_state",
    "assert_valid_design",
    "assert_valid_witness",
]
