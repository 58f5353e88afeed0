"""Strict JSON with a limit on nesting, and no silent loss of repeated keys."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from genstab._errors import GenstabError, LimitError
from genstab.measurement._outcomes import brief

MAX_DEPTH = 100

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))


class _Repeating(dict[str, Any]):
    """An object in which a key comes twice. `pairs` holds all that it says."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        super().__init__(pairs)
        self.pairs = pairs


def all_pairs(record: dict[str, Any]) -> list[tuple[str, Any]]:
    """An object's keys and values, repeated keys included."""
    return record.pairs if isinstance(record, _Repeating) else list(record.items())


def refuse_repeats(data: Any, *, deep: bool = True) -> None:
    """Refuse a repeated key where, unlike in a tally, its two values cannot be added."""
    if isinstance(data, _Repeating):
        ((key, _),) = Counter(key for key, _ in data.pairs).most_common(1)
        raise GenstabError(f"the key {brief(key)} comes twice in one object; keep one")
    if deep and isinstance(data, dict | list):
        for item in data.values() if isinstance(data, dict) else data:
            refuse_repeats(item)


def _depth(text: str) -> int:
    marks = re.sub(r"\\.", "", text).encode(errors="replace").translate(None, _NOT_STRUCTURE)
    depth = deepest = quoted = 0
    for start in range(0, len(marks), 2**20):
        codes = np.frombuffer(marks[start : start + 2**20], np.uint8)
        inside = (quoted + np.cumsum(codes == ord('"'))) & 1
        steps = np.isin(codes, list(b"[{")).astype(int) - np.isin(codes, list(b"]}"))
        levels = depth + np.cumsum(steps * (1 - inside))
        depth, deepest, quoted = levels[-1], max(deepest, levels.max()), inside[-1]
        if deepest > MAX_DEPTH:
            break
    return int(deepest)


def with_pairs(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """An object that remembers its repeated keys."""
    record = dict(pairs)
    return record if len(record) == len(pairs) else _Repeating(pairs)


def _finite(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise GenstabError(f"{brief(text)} is not a finite number; mend or remove that entry")
    return value


def is_json(text: str) -> bool:
    """A CSV's title may begin with a bracket too, but then a word follows."""
    return bool(re.match(r'\s*(?:(?://|```).*\s*)?(\{|\[\s*([\[\]{"]|\Z))', text))


def parse_json(text: str) -> Any:
    if _depth(text) > MAX_DEPTH:
        raise LimitError(f"the JSON nests deeper than the limit of {MAX_DEPTH}; flatten it")
    try:
        return json.loads(
            text, object_pairs_hook=with_pairs, parse_float=_finite, parse_constant=_finite
        )
    except json.JSONDecodeError as error:
        rest = text[error.pos :].strip()
        if rest.startswith(("//", "```")):
            cause = "JSON has no comments or code fences; remove this line"
        elif error.msg == "Extra data":
            cause = "more follows the end of the JSON; put all records in one list"
        elif not text.rstrip().endswith(("]", "}")) or not rest:
            cause = "the JSON ends early, so the file is cut off; copy or save it again"
        else:
            cause = (
                f"{brief(rest[:20])} is not valid JSON ({error.msg.lower()}); "
                "use double quotes, and no comments or trailing commas"
            )
        raise GenstabError(f"line {error.lineno}, column {error.colno}: {cause}") from None
    except GenstabError:
        raise
    except ValueError:
        raise LimitError("a number has thousands of digits; check the file") from None


def json_lines(record: Mapping[str, Any]) -> Iterator[str]:
    """JSON with a line for each key, and for each item of a top-level list of records."""

    def compact(value: Any) -> str:
        return json.dumps(value, allow_nan=False)

    for index, (key, value) in enumerate(record.items()):
        yield f"{',' if index else '{'}\n {compact(key)}: "
        if isinstance(value, list) and value and isinstance(value[0], dict | list):
            for row, item in enumerate(value):
                yield f"{',' if row else '['}\n  {compact(item)}"
            yield "\n ]"
        else:
            yield compact(value)
    yield "\n}\n"
