"""Faults of a laboratory that no count shows, and the limits that a user may state for them."""

from __future__ import annotations

import numbers

import attrs

from genstab._errors import GenstabError

_RIGHT_ANGLE = 90


@attrs.frozen
class Allowances:
    """Claims hold with errors up to these. None says that there is taken to be no such error.

    Attributes:
        preparation_error: The chance that a qubit of a calibration shot starts in the wrong state.
        axis_error: The angle in degrees between a qubit's true axis and the stated one.

    Raises:
        GenstabError: If a value is no number in its range.
    """

    preparation_error: float | None = None
    axis_error: float | None = None

    def __attrs_post_init__(self) -> None:
        if not _is_below(self.preparation_error, 0.5):
            raise GenstabError(
                f"the preparation error is {self.preparation_error!r:.40}; give a chance from 0 "
                "to below 0.5, such as 0.005 for half a percent"
            )
        if not _is_below(self.axis_error, _RIGHT_ANGLE):
            raise GenstabError(
                f"the axis error is {self.axis_error!r:.40}; give degrees from 0 to below "
                f"{_RIGHT_ANGLE}, such as 0.5"
            )


def _is_below(value: object, limit: float) -> bool:
    if value is None:
        return True
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return False
    return value < limit and not value < 0
