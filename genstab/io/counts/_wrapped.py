"""Finding the one table of counts in JSON that holds other things too."""

import re
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from genstab._errors import GenstabError, GenstabWarning
from genstab.io._json import all_pairs, with_pairs
from genstab.measurement._outcomes import brief

OUTCOME = re.compile("[01 ]+|0x[0-9a-f]+")
_ABOUT_BIT_ORDER = re.compile(r"(?i).*(endian|bit.?order|[lm]sb.?first)")
_MAX_NAMED = 5


class _Found(NamedTuple):
    path: str
    value: Any
    is_table: bool  # or else outcomes with nothing to say what they are of


def is_bare(data: Any) -> bool:
    """Whether this is `{outcome: count}` or a list of such, which does not say the settings."""
    tallies = data if isinstance(data, list) else [data]
    return bool(tallies) and all(
        isinstance(tally, dict)
        and tally
        and all(map(OUTCOME.fullmatch, tally))
        and not any(isinstance(count, dict) for count in tally.values())
        for tally in tallies
    )


def unwrapped(
    data: Any,
    is_label: Callable[[str], bool],
    is_records: Callable[[Any], bool],
    missing: str,
    *,
    knows_bit_order: bool,
    takes_bare: bool = False,
) -> Any:
    """The table that the data is or holds.

    Args:
        data: The whole file.
        is_label: Whether a key is one that a table has, such as a setting.
        is_records: Whether a value is a table of another shape.
        missing: What to say is missing, and how to mend that, if there is no table.
        knows_bit_order: Whether the user gave the bit order.
        takes_bare: Whether outcomes without their labels will do.
    """
    if is_bare(data):
        return data
    hints: list[str] = []
    found = list(_search(data, "", is_label, is_records, hints))
    tables = [each for each in found if each.is_table] or (found if takes_bare else [])
    if len(tables) > 1:
        raise GenstabError(
            f"the file holds {len(tables)} tables of counts, at {_named(tables)}; keep one, or "
            'list the circuits of one experiment as [{"setting": "XX", "counts": {...}}, ...]'
        )
    if not tables:
        # An object of nothing but tallies, or a list, has a fault that its reader can point to.
        if not isinstance(data, dict) or all(isinstance(v, dict) for v in data.values()):
            return data
        keys = ", ".join(map(brief, list(data)[:_MAX_NAMED]))
        held = f"outcomes at {_named(found)}" if found else f"the keys {keys}"
        raise GenstabError(f"the file holds {held}, but {missing}")
    if hints and not knows_bit_order:
        raise GenstabError(
            f"the file says {hints[0]}, and genstab does not guess what that means; give the bit "
            "order (--bit-order, or bit_order=), which is 'little' if the first qubit comes last"
        )
    if others := [each for each in found if each is not tables[0]]:
        message = f"read the counts at {_named(tables)}, and left out those at {_named(others)}"
        warnings.warn(message, GenstabWarning, stacklevel=2)
    return tables[0].value


def _search(
    data: Any,
    path: str,
    is_label: Callable[[str], bool],
    is_records: Callable[[Any], bool],
    hints: list[str],
) -> Iterator[_Found]:
    if not isinstance(data, dict | list):
        return
    if (is_table := is_records(data)) or is_bare(data):
        yield _Found(path, data, is_table)
        return
    pairs = all_pairs(data) if isinstance(data, dict) else [(str(i), v) for i, v in enumerate(data)]
    if isinstance(data, dict) and (rows := _rows(pairs, is_label, is_top=not path)):
        yield _Found(path, with_pairs(rows), True)
        taken = {key for key, _ in rows}
        pairs = [(key, value) for key, value in pairs if key not in taken]
    for key, value in pairs:
        if _ABOUT_BIT_ORDER.match(key):
            hints.append(f"{brief(key)}: {brief(value)}")
        yield from _search(value, f"{path}/{key}" if path else key, is_label, is_records, hints)


def _rows(
    pairs: list[tuple[str, Any]], is_label: Callable[[str], bool], is_top: bool
) -> list[tuple[str, Any]]:
    """What belongs to a table here. A row with a bad label or tally stays, to be refused."""
    labelled = [(key, value) for key, value in pairs if is_label(key)]
    if is_top and len(labelled) == len(pairs):
        return pairs
    if not (lengths := {len(key) for key, value in labelled if is_bare(value)}):
        return []
    return [
        (key, value)
        for key, value in pairs
        if is_bare(value) or (is_label(key) and (len(key) in lengths or isinstance(value, dict)))
    ]


def _named(found: list[_Found]) -> str:
    names = [brief(each.path) if each.path else "the top" for each in found[:_MAX_NAMED]]
    return ", ".join(names) + (", …" if len(found) > _MAX_NAMED else "")
