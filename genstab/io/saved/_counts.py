"""Counts as genstab saves them, with all that is known of where they came from."""

from typing import Any

from genstab._errors import GenstabError
from genstab.io._json import refuse_repeats
from genstab.io.counts._json import counts_from_json
from genstab.io.saved._calibration import calibration_from_record, calibration_to_record
from genstab.io.saved._header import damaged, field
from genstab.measurement._counts import BitOrder, Counts, Provenance, calibration_of, provenance_of
from genstab.measurement._outcomes import brief


def provenance_to_record(counts: Counts) -> dict[str, Any]:
    flips, calibration = provenance_of(counts)["symmetrised"], calibration_of(counts)
    return {
        "shots": sum(counts.shots),
        **provenance_of(counts),
        "symmetrised": flips and flips.to_record(),
        **calibration_to_record(calibration),
    }


def provenance_from_record(record: dict[str, Any]) -> Provenance:
    refuse_repeats(record, deep=False)
    fingerprint = record.get("plan_fingerprint")
    if not isinstance(fingerprint, str | None):
        raise damaged("the plan's fingerprint is not text")
    return {
        "plan_fingerprint": fingerprint,
        "source": field(record, "source", str),
        "details": field(record, "details", dict),
        "calibration": calibration_from_record(record),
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
