"""Where counts came from, and what of that still holds once they are pooled."""

import functools
import operator
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias, TypedDict

import attrs
import numpy as np

from genstab._errors import GenstabError
from genstab.measurement._calibration import as_calibration, of_batches
from genstab.measurement._flips import Flips, as_flips

Details: TypeAlias = Mapping[str, str | int]

GIVEN_CALIBRATION = "calibration"
"""The detail that marks a calibration which came from a file of its own."""


class Provenance(TypedDict, total=False):
    """The attributes of `Counts` that say where they came from."""

    plan_fingerprint: str | None
    source: str
    details: Details
    calibration: Any
    symmetrised: Any


class _Details(Mapping[str, str | int]):
    """A read-only dictionary that, unlike a mapping proxy, pickles."""

    def __init__(self, items: Details) -> None:
        self._items = dict(items)

    def __getitem__(self, key: str) -> str | int:
        return self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)


def as_details(items: Details) -> Details:
    plain = {k: int(v) if isinstance(v, int | np.integer) else v for k, v in items.items()}
    if not all(isinstance(k, str) and isinstance(v, str | int) for k, v in plain.items()):
        raise GenstabError("a detail is neither text nor a whole number; write it as text")
    return _Details(plain)


def known_flips(provenance: Provenance, shots: int, settings: int) -> Flips:
    if (flips := as_flips(provenance.get("symmetrised"))) is not None:
        return flips
    # Format version 1 has just this word. Its runs took 32 pairs at least, and one a setting.
    word = provenance.get("details", {}).get("symmetrised")
    if word == "yes":
        return Flips("pairs", max(2, shots // max(32, settings)))
    return Flips("not needed" if word == "not needed" else "none")


def share_text(kept: int, taken: int) -> str:
    return f"{kept} of {taken} shots ({100 * kept / taken:.3g} %)"


def share_in(details: Details) -> tuple[int, int] | None:
    """The shots that post-selection kept, and those that were taken."""
    match = re.match(r"(\d{1,20}) of ([1-9]\d{0,20}) shots", str(details.get("kept")))
    return (int(match[1]), int(match[2])) if match else None


def pooled(
    parts: Sequence[Provenance], flips: Sequence[Flips], is_uneven: bool = True
) -> Provenance:
    """What holds for all the shots of several parts, each with its flips. See `Calibration`."""
    first, facts = parts[0], [dict(part["details"]) for part in parts]
    if len({("kept" in each, each.get("post_selected_on")) for each in facts}) > 1:
        raise GenstabError(
            "these counts were not post-selected alike, so they are of different states; "
            "add them first, and post-select the sum"
        )
    shares = list(map(share_in, facts))
    texts = [str(each.pop("kept")) for each in facts if "kept" in each]
    details = {k: v for k, v in facts[0].items() if all(each.get(k) == v for each in facts)}
    if texts:
        totals = [sum(column) for column in zip(*filter(None, shares), strict=True)]
        details["kept"] = share_text(*totals) if all(shares) else " + ".join(texts)
    same_source = all(part["source"] == first["source"] for part in parts)
    sources = [name for part in parts for name in (part["source"] or "unknown").split(" + ")]
    same_plan = all(part["plan_fingerprint"] == first["plan_fingerprint"] for part in parts)
    calibrations = list(filter(None, (as_calibration(part["calibration"]) for part in parts)))
    # A calibration says nothing of shots that were taken on other qubits, or without one.
    alike = same_source and all(each == facts[0] for each in facts)
    calibrated = alike and len(calibrations) == len(parts)
    total = functools.reduce(operator.add, flips)
    if not same_source or any(each.get("placement") != facts[0].get("placement") for each in facts):
        total = attrs.evolve(total, paired=0, ones=())  # A mean would hide the worse machine.
    # Only runs of a plan are known to have taken their own. Others may share calibration shots.
    own = all(p["plan_fingerprint"] and GIVEN_CALIBRATION not in p["details"] for p in parts)
    stated = all(part.get("symmetrised") is not None for part in parts)
    return {
        "plan_fingerprint": first["plan_fingerprint"] if same_plan else None,
        "source": first["source"] if same_source else " + ".join(dict.fromkeys(sources)),
        "details": details,
        "calibration": of_batches(calibrations, own, is_uneven) if calibrated else None,
        "symmetrised": total if stated or total != Flips() else None,
    }
