"""Counts as JSON: the plain forms that laboratories write."""

import re
from collections import Counter
from typing import Any

from genstab._errors import GenstabError
from genstab.algebra._settings import Setting, as_setting
from genstab.io._disk import located
from genstab.io._json import all_pairs, refuse_repeats
from genstab.io.counts._cells import bare, read_count, read_setting
from genstab.measurement._counts import BitOrder, Counts, Provenance
from genstab.measurement._matching import listed_settings, with_flags
from genstab.measurement._outcomes import as_count, brief

_OTHER_NAMES = {"setting": ("basis", "bases", "settings", "pauli")}


def is_setting(key: str) -> bool:
    return bool(re.fullmatch(r"(?i)[IXYZ]+|[\[(]+[-+\d.].*", bare(key)))


def is_entries(data: Any, key: str = "setting") -> bool:
    """Whether this is a list of records such as `{"setting": ..., "counts": tally}`, or one."""
    return any(_is_entry(entry, key) for entry in (data if isinstance(data, list) else [data]))


def _is_entry(entry: Any, key: str = "setting") -> bool:
    if not isinstance(entry, dict):
        return False
    return bool(_under(entry, key)) and any(isinstance(t, dict) for t in _under(entry, "counts"))


def _under(entry: dict[str, Any], key: str) -> list[Any]:
    """The values under this key in any case; or failing that, the text under its other names."""
    pairs = [(name.strip().lower(), value) for name, value in entry.items()]
    others = _OTHER_NAMES.get(key, ())
    found = [value for name, value in pairs if name == key]
    return found or [value for name, value in pairs if name in others and isinstance(value, str)]


def counts_from_json(data: Any, bit_order: BitOrder, provenance: Provenance) -> Counts:
    """From `{setting: tally}` or `[{"setting": ..., "counts": tally}]`."""
    if isinstance(data, dict) and _is_entry(data):
        data = [data]
    if isinstance(data, dict):
        tallies = [_read(setting, tally) for setting, tally in all_pairs(data)]
    else:
        tallies = []
        for number, entry in enumerate(data, 1):
            with located(f"entry {number}"):
                tallies.append(_read(*read_entry(entry, "setting")))
    return Counts.from_dict(tallies, bit_order=bit_order, **provenance)


def counts_from_bare(
    data: Any, settings: Any, bit_order: BitOrder, provenance: Provenance
) -> Counts:
    tallies = list(map(read_tally, data if isinstance(data, list) else [data]))
    if settings is None or len(listed := listed_settings(settings)) != len(tallies):
        raise GenstabError(
            f"the file has outcomes of {len(tallies)} circuit(s) without their settings in X, Y "
            'and Z; write {"XX": {"00": 5, ...}, ...}, or list one for each (--settings, settings=)'
        )
    widths = {len(bare(outcome)) for tally in tallies for outcome in tally if "x" not in outcome}
    listed = [with_flags(setting, settings, widths) for setting in listed]
    return Counts.from_dict(zip(listed, tallies, strict=True), bit_order=bit_order, **provenance)


def read_entry(entry: Any, key: str) -> tuple[Any, Any]:
    """The value under this key, and the one under "counts"."""
    refuse_repeats(entry, deep=False)
    record = entry if isinstance(entry, dict) else {}
    names, tallies = _under(record, key), _under(record, "counts")
    if len(names) != 1 or len(tallies) != 1:
        found = f"the record with the keys {brief(list(record))}" if record else brief(entry)
        raise GenstabError(f'{found} needs the keys "{key}" and "counts", once each')
    return names[0], tallies[0]


def _read(name: Any, tally: Any) -> tuple[Setting, dict[str, Any]]:
    setting = read_setting(name) if isinstance(name, str) else as_setting(name, unread=True)
    with located(f"setting {brief(setting)}"):
        return setting, read_tally(tally)


def read_tally(tally: Any) -> dict[str, int]:
    if not isinstance(tally, dict):
        raise GenstabError(f'{brief(tally)} is not an object; give {{"outcome": count}}')
    pairs = all_pairs(tally)
    if len(pairs) == len(tally) and all(type(count) is int and count >= 0 for _, count in pairs):
        return tally
    total: Counter[str] = Counter()
    for outcome, count in pairs:
        total[outcome] += read_count(count) if isinstance(count, str) else as_count(count)
    return total
