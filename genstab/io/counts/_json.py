"""Counts as JSON: the two plain forms that laboratories write, and genstab's own."""

from collections import Counter
from typing import Any

from genstab._errors import GenstabError
from genstab.algebra._settings import Setting, as_setting
from genstab.io._disk import located
from genstab.io._json import all_pairs, refuse_repeats
from genstab.io.counts._cells import read_count, read_setting
from genstab.io.saved._header import damaged, field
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
                tallies.append(_read_entry(entry))
    return Counts.from_dict(tallies, bit_order=bit_order, **provenance)


def _read_entry(entry: Any) -> tuple[Setting, dict[str, Any]]:
    refuse_repeats(entry, deep=False)
    pairs = entry.items() if isinstance(entry, dict) else ()
    settings, tallies = (
        [value for key, value in pairs if key.strip().lower() == name]
        for name in ("setting", "counts")
    )
    if len(settings) != 1 or len(tallies) != 1:
        raise GenstabError(f'{brief(entry)} needs the keys "setting" and "counts", once each')
    return _read(settings[0], tallies[0])


def _read(name: Any, tally: Any) -> tuple[Setting, dict[str, Any]]:
    setting = read_setting(name) if isinstance(name, str) else as_setting(name)
    with located(f"setting {brief(setting)}"):
        if not isinstance(tally, dict):
            raise GenstabError(f'{brief(tally)} is not an object; give {{"outcome": count}}')
        pairs = all_pairs(tally)
        if len(pairs) == len(tally) and all(type(count) is int for _, count in pairs):
            return setting, tally
        total: Counter[str] = Counter()
        for outcome, count in pairs:
            total[outcome] += read_count(count) if isinstance(count, str) else as_count(count)
    return setting, total


def provenance_to_record(counts: Counts) -> dict[str, Any]:
    return {"shots": sum(counts.shots), **counts._provenance()}


def provenance_from_record(record: dict[str, Any]) -> Provenance:
    refuse_repeats(record, deep=False)
    fingerprint = record.get("plan_fingerprint")
    if not isinstance(fingerprint, str | None):
        raise damaged("the plan's fingerprint is not text")
    return {
        "plan_fingerprint": fingerprint,
        "source": field(record, "source", str),
        "details": field(record, "details", dict),
        "calibration": record.get("calibration"),
        "symmetrised": record.get("symmetrised"),
    }


def counts_to_record(counts: Counts) -> dict[str, Any]:
    entries = [{"setting": setting, "counts": tally} for setting, tally in counts.to_dict().items()]
    return {**provenance_to_record(counts), "counts": entries}


def counts_from_record(record: dict[str, Any], bit_order: BitOrder) -> Counts:
    entries = field(record, "counts", list)
    counts = counts_from_json(entries, bit_order, provenance_from_record(record))
    if "shots" in record and sum(counts.shots) != field(record, "shots", int):
        raise GenstabError(
            f"the file was saved with {brief(record['shots'])} shots and now holds "
            f'{sum(counts.shots)}; restore it, or remove its "shots" key if that is meant'
        )
    return counts
