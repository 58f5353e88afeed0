"""Counts as JSON: the plain forms that laboratories write."""

import re
from collections import Counter
from typing import Any

from genstab._errors import GenstabError
from genstab.algebra._settings import Setting, as_setting
from genstab.io._disk import located
from genstab.io._json import all_pairs, refuse_repeats
from genstab.io.counts._cells import read_count, read_setting
from genstab.measurement._counts import BitOrder, Counts, Provenance
from genstab.measurement._outcomes import as_count, brief


def counts_from_json(data: Any, bit_order: BitOrder, provenance: Provenance) -> Counts:
    """From `{setting: tally}` or `[{"setting": ..., "counts": tally}]`."""
    if isinstance(data, dict) and "setting" in map(str.lower, data):
        data = [data]
    if isinstance(data, dict):
        tallies = [_read(setting, tally) for setting, tally in all_pairs(data)]
    else:
        tallies = []
        for number, entry in enumerate(data, 1):
            with located(f"entry {number}"):
                tallies.append(_read(*read_entry(entry, "setting")))
    return Counts.from_dict(tallies, bit_order=bit_order, **provenance)


def is_bare(data: Any) -> bool:
    """Whether this is `{outcome: count}` or a list of such, which does not say the settings."""
    tallies = data if isinstance(data, list) else [data]
    return bool(tallies) and all(
        isinstance(tally, dict)
        and tally
        and all(re.fullmatch("[01 ]+|0x[0-9a-f]+", k) for k in tally)
        and not any(isinstance(count, dict) for count in tally.values())
        for tally in tallies
    )


def counts_from_bare(data: Any, settings: Any, bit_order: BitOrder) -> Counts:
    tallies = list(map(read_tally, data if isinstance(data, list) else [data]))
    listed = getattr(settings, "settings", [settings] if isinstance(settings, str) else settings)
    if listed is None or len(listed := list(listed)) != len(tallies):
        raise GenstabError(
            f"the file has outcomes of {len(tallies)} circuit(s) without their settings in X, Y "
            'and Z; write {"XX": {"00": 5, ...}, ...}, or list one for each (--settings, settings=)'
        )
    return Counts.from_dict(zip(listed, tallies, strict=True), bit_order=bit_order)


def read_entry(entry: Any, key: str) -> tuple[Any, Any]:
    """The value under this key, and the one under "counts"."""
    refuse_repeats(entry, deep=False)
    pairs = entry.items() if isinstance(entry, dict) else ()
    names, tallies = (
        [value for name, value in pairs if name.strip().lower() == wanted]
        for wanted in (key, "counts")
    )
    if len(names) != 1 or len(tallies) != 1:
        raise GenstabError(f'{brief(entry)} needs the keys "{key}" and "counts", once each')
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
