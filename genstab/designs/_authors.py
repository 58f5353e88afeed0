"""Whose word a criterion rests on: genstab's, or that of the author of a kind."""

import weakref
from collections.abc import Iterable

from genstab.entanglement._alpha import Alpha
from genstab.verdict.criteria._criterion import Criterion, on_authors_word
from genstab.verdict.criteria._observable import arrays_of

_CHECKED: weakref.WeakKeyDictionary[Criterion, object] = weakref.WeakKeyDictionary()
"""The very criteria that our own kinds have handed out, with the target and settings asked for."""


def is_ours(cls: type) -> bool:
    """Whether genstab defines the class, and not a user."""
    return cls.__module__.partition(".")[0] == "genstab"


def vouch_for(criteria: Iterable[Criterion], purpose: object) -> None:
    """Note the criteria of one of our kinds, so that a user's kind may pass them on."""
    _CHECKED.update(dict.fromkeys(criteria, purpose))


def attributed(criterion: Criterion, purpose: object, name: str, alpha: Alpha | None) -> Criterion:
    """A criterion of a user's design: its author's, unless it is ours and serves as it did."""
    is_checked = (
        _CHECKED.get(criterion) == purpose
        and not any(array.flags.writeable for array in arrays_of(criterion.cost))
        # A report prints the design's α, and says from it whether α was assumed.
        and alpha in (None, getattr(criterion.certificate, "alpha", None))
    )
    return criterion if is_checked else on_authors_word(criterion, name)
