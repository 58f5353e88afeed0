"""The keys that mark a file as genstab's own, and checks on the fields under them."""

from typing import Any, TypeVar
from unicodedata import normalize

from genstab._errors import GenstabError
from genstab.measurement._outcomes import brief

_T = TypeVar("_T")

VERSION = 3


def header(kind: str) -> dict[str, Any]:
    return {"format": "genstab", "version": VERSION, "type": kind}


def has_header(data: Any) -> bool:
    """Also if the word was retyped: as another tool's, counts would lose their calibration."""
    word = data.get("format") if isinstance(data, dict) else None
    return isinstance(word, str) and normalize("NFKC", word).lower().strip(" .") == "genstab"


def saved_kind(record: dict[str, Any]) -> str:
    """The type that a saved record holds, if this release can read its version."""
    # Each version only adds keys and kinds, so one reader serves them all.
    if not 1 <= (version := field(record, "version", int)) <= VERSION:
        raise GenstabError(
            f"the file has format version {brief(version)} and this genstab reads up to "
            f"{VERSION}; upgrade genstab"
        )
    return field(record, "type", str)


def field(record: Any, key: str, kind: type[_T]) -> _T:
    value = record.get(key) if isinstance(record, dict) else None
    if not isinstance(value, kind) or isinstance(value, bool) != (kind is bool):
        raise damaged(f"{key!r} is missing or is not of type {kind.__name__}")
    return value


def damaged(cause: str) -> GenstabError:
    return GenstabError(f"the file is damaged ({cause}); save it again from its source")
