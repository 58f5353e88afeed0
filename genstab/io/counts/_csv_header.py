"""Finding the header of a CSV file, and what each of its columns holds."""

import io
import itertools
import re
from collections.abc import Iterator, Mapping, Sequence

import attrs

from genstab._errors import GenstabError
from genstab.measurement._outcomes import brief

MAX_TITLE_LINES = 1000

COLUMNS = {
    "setting": "settings?|bas[ei]s",
    "outcome": "outcomes?|bitstrings?",
    "count": "counts?",
    "genstab": "genstab",
    "job": "(job|run|batch)(id|no|number)?",
}
CALIBRATION_COLUMNS = {
    **COLUMNS,
    "setting": "prep(ared?|aration)?(state|bits|bitstring)?|input|state|settings?",
    "outcome": COLUMNS["outcome"] + "|measured|read",
}
ONE_LABEL_COLUMNS = {
    "setting": COLUMNS["setting"] + "|projections?|projectors?|polari[sz]ations?",
    "outcome": COLUMNS["outcome"] + "|measurementoutcome|state|result",
    "count": COLUMNS["count"] + "|coincidences?(counts?)?",
    "job": COLUMNS["job"],
    "exposure": r"((integration|exposure|acquisition)?time|duration|exposure|seconds)(\W?m?s\W?)?",
}
_FREQUENCIES = r".*(freq|prob|percent|fraction|%).*|p"
_ABOUT_ONE_SHOT = r"unnamed.*|shot|(shot)?(index|id)|run|job|time(stamp)?|date|day"


@attrs.frozen
class Layout:
    """Where the header is, and which column holds what."""

    line: int
    delimiter: str
    names: list[str]
    columns: dict[str, int]


def lines_of(text: str) -> Iterator[str]:
    """Splits a megabyte at a time, so that no second copy of the text is held."""
    blocks = re.finditer(r"(?s:.{1,1000000}).*\n?", text)
    return itertools.chain.from_iterable(io.StringIO(block[0]) for block in blocks)


def names_of(cells: list[str]) -> list[str]:
    return [re.sub(r"[\s_#\"']", "", cell).lower() for cell in cells]


def find_header(
    text: str, columns: Mapping[str, str] = COLUMNS, needed: Sequence[str] = ("setting", "outcome")
) -> Layout | None:
    for number, line in enumerate(itertools.islice(lines_of(text), MAX_TITLE_LINES + 1), 1):
        for delimiter in ",;\t| ":
            cells = line[:10_000].strip().lstrip("# ").split() if delimiter == " " else None
            names = names_of(cells or line[:10_000].split(delimiter))
            found = {
                role: [i for i, name in enumerate(names) if re.fullmatch(pattern, name)]
                for role, pattern in columns.items()
            }
            # A title may well say "setting" and "outcome", so a spaced header says nothing else.
            if delimiter == " " and sum(map(len, found.values())) < len(names):
                continue
            if all(found[role] for role in needed):
                if len(found["job"]) > 1:  # Neither alone says which rows belong together.
                    del found["job"]
                if twice := [role for role, places in found.items() if len(places) > 1]:
                    raise GenstabError(f"line {number}: two columns hold the {twice[0]}; keep one")
                first = {role: places[0] for role, places in found.items() if places}
                return Layout(number, delimiter, names, first)
    return None


def possible_counts(layout: Layout) -> list[int]:
    """Without a count column a row is one shot, unless a number in one of these says otherwise."""
    if "count" in layout.columns:
        return []
    for name in layout.names:
        if re.fullmatch(_FREQUENCIES, name):
            raise GenstabError(
                f"line {layout.line}: the column {brief(name)} holds frequencies without shot "
                "numbers; give the number of shots of each outcome in a column named count"
            )
    return [
        index
        for index, name in enumerate(layout.names)
        # A nameless first column is a table's index.
        if (name or index)
        and all(index != place or role == "job" for role, place in layout.columns.items())
        and not re.fullmatch(_ABOUT_ONE_SHOT, name)
    ]
