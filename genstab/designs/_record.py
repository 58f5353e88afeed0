"""A design as JSON data, and the one reader that every kind checks such data with."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from genstab._errors import GenstabError
from genstab.algebra._settings import Setting, as_setting
from genstab.algebra._table import Array
from genstab.designs._arrays import array_from_record, array_to_record


def damaged(fault: str) -> GenstabError:
    return GenstabError(f"the saved witness is damaged ({fault}); design it again")


@attrs.frozen(repr=False)
class Record:
    """A part of a saved design, which may have been edited since.

    `record["key"]` is the part under a key, and a loop gives the parts of a list. Those, and each
    method, raise a `GenstabError` that names the place if the file holds anything else there.

    Attributes:
        data: The JSON data, unchecked.

    >>> import genstab as gs
    >>> record = gs.designs.Record({"axes": [3, "four"]})
    >>> [axis.integer() for axis in record["axes"]]
    Traceback (most recent call last):
    genstab._errors.GenstabError: the saved witness is damaged (data.axes[1] is no whole number)...
    """

    data: Any
    _place: str = "data"

    def require(self, holds: object, fault: str = "does not fit the rest") -> None:
        """Refuse the file unless this holds.

        Args:
            holds: Any value that is true or false.
            fault: What is wrong otherwise, as a clause whose subject is this part.

        Raises:
            GenstabError: If it does not hold.
        """
        if not holds:
            raise damaged(f"{self._place} {fault}")

    def __getitem__(self, key: str) -> Record:
        self.require(isinstance(self.data, dict) and key in self.data, f"lacks {key!r}")
        return Record(self.data[key], f"{self._place}.{key}")

    def __iter__(self) -> Iterator[Record]:
        self.require(isinstance(self.data, list), "is no list")
        return (Record(item, f"{self._place}[{index}]") for index, item in enumerate(self.data))

    def get(self, key: str) -> Record | None:
        """Returns the part under the key, or None if that is missing or null."""
        self.require(isinstance(self.data, dict), "has no keys")
        return None if self.data.get(key) is None else self[key]

    def integer(self) -> int:
        """Returns the whole number that this is."""
        self.require(type(self.data) is int, "is no whole number")
        return int(self.data)

    def integers(self) -> tuple[int, ...]:
        """Returns the whole numbers that this lists."""
        whole = isinstance(self.data, list) and all(type(item) is int for item in self.data)
        self.require(whole, "is no list of whole numbers")
        return tuple(self.data)

    def number(self) -> float:
        """Returns the finite number that this is."""
        self.require(type(self.data) in (int, float) and math.isfinite(self.data), "is no number")
        return float(self.data)

    def text(self) -> str:
        """Returns the string that this is."""
        self.require(isinstance(self.data, str), "is no text")
        return str(self.data)

    def array(self) -> Array:
        """Returns the numpy array that was saved here, read-only and finite."""
        return array_from_record(self.data)

    def settings(self, num_qubits: int) -> tuple[Setting, ...]:
        """Returns the settings that this lists: one or more, each for this many qubits."""
        settings = tuple(as_setting(item.data) for item in self)
        self.require(set(map(len, settings)) == {num_qubits}, f"is not for {num_qubits} qubits")
        return settings


@contextlib.contextmanager
def distrusting() -> Iterator[None]:
    """Report whatever a reader trips over as damage to the file."""
    try:
        yield
    except GenstabError:
        raise
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise damaged(f"{error!r:.80}") from None


def as_json(value: object) -> Any:
    """Plain JSON data, with numpy arrays packed bit for bit."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return value
    if isinstance(value, list | tuple):
        return list(map(as_json, value))
    if isinstance(value, np.ndarray):
        return array_to_record(value)
    if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        return {key: as_json(item) for key, item in value.items()}
    raise GenstabError(
        f"a record cannot hold {value!r:.60}; give strings, finite numbers, numpy arrays, lists, "
        "and dicts whose keys are strings"
    )
