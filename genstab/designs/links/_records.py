"""Link tests as plain data. Reading them back checks every test again."""

from __future__ import annotations

from typing import Any

from genstab._errors import GenstabError
from genstab.algebra._settings import as_setting
from genstab.designs._arrays import array_from_record, array_to_record
from genstab.designs.links._certificate import Link, Scores, damaged
from genstab.designs.links._tests import LinkTests
from genstab.states._state import State

_TABLES = ("outcomes", "letters", "values", "roots")


def to_record(tests: LinkTests) -> dict[str, Any]:
    distinct = dict.fromkeys(link.scores for link in tests._links)
    number = {scores: index for index, scores in enumerate(distinct)}
    return {
        "settings": list(tests.settings),
        "frames": array_to_record(tests._frames),
        "forecast_for": list(tests._forecast_for),
        "factors": list(map(list, tests.factors)),
        "shares": tests._shares and list(tests._shares),
        "held_out": tests._held_out and list(tests._held_out),
        "scores": [{name: array_to_record(getattr(s, name)) for name in _TABLES} for s in distinct],
        "links": [
            {
                "pair": list(link.pair),
                "conditions": list(map(list, link.conditions)),
                "scores": number[link.scores],
                "moments": link.moments.tolist(),
                "ideal": link.ideal,
            }
            for link in tests._links
        ],
    }


def from_record(state: State, data: Any) -> LinkTests:
    try:
        scores = {
            index: Scores(*(array_from_record(entry[name]) for name in _TABLES))
            for index, entry in enumerate(data["scores"])
        }
        links = tuple(
            Link(
                tuple(entry["pair"]),
                tuple((qubit, letter) for qubit, letter in entry["conditions"]),
                scores[entry["scores"]],
                entry["moments"],
                float(entry["ideal"]),
            )
            for entry in data["links"]
        )
        white, contrast = map(float, data["forecast_for"])
        return LinkTests(
            state,
            tuple(map(as_setting, data["settings"])),
            links,
            array_from_record(data["frames"]),
            (white, contrast),
            tuple(tuple(map(int, factor)) for factor in data["factors"]),
            None if data["shares"] is None else tuple(map(float, data["shares"])),
            None if data["held_out"] is None else tuple(map(int, data["held_out"])),
        )
    except GenstabError:
        raise
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise damaged(f"in the file is damaged ({error!r:.80})") from None
