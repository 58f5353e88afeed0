"""Writing genstab's own files, without replacing anything that cannot be made again."""

import os
import re

from genstab._errors import GenstabError
from genstab.designs._design import Design
from genstab.io._disk import FilePath, check_writable, write_atomically
from genstab.io._json import json_lines
from genstab.io.counts._csv_writer import counts_to_csv
from genstab.io.saved._records import kind_of, to_record
from genstab.measurement._counts import Counts
from genstab.road.planning._plan import Plan
from genstab.states._state import State
from genstab.verdict.analysis._report import Report


def save(
    value: State | Design | Plan | Counts | Report, path: FilePath, *, overwrite: bool = False
) -> None:
    """Write a value as versioned JSON, atomically. Counts go as CSV if the path ends in `.csv`.

    Symbols and exact numbers are kept. A user's own gate is saved as its matrix or, if it has
    symbols, as its decomposition.

    Args:
        value: A state, witness, plan, counts or report.
        path: Where to write it.
        overwrite: Replace whatever is there. Without this, only a saved value of the same type is
            replaced, and counts never are.

    Raises:
        GenstabError: If the value cannot be saved, or the path cannot be written or is taken.

    >>> import tempfile, sympy, cirq, genstab as gs
    >>> state = gs.states.chain(4, cirq.SWAP ** sympy.Symbol("t"))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     gs.io.save(state, f"{folder}/state.json")
    ...     gs.io.load(f"{folder}/state.json") == state
    True
    """
    kind = kind_of(value)
    if not isinstance(path, str | os.PathLike):
        raise GenstabError(f"expected the path of a file, not a {type(path).__name__}")
    check_destination(path, kind, overwrite)
    if isinstance(value, Counts) and _is_csv(path):
        write_atomically(path, counts_to_csv(value))
    else:
        write_atomically(path, json_lines(to_record(value)))


def _is_csv(path: FilePath) -> bool:
    return os.fspath(path).lower().endswith(".csv")


def check_destination(path: FilePath, kind: str, overwrite: bool) -> None:
    """Refuse now what `save` would refuse once the work is done."""
    if kind != "counts" and _is_csv(path):
        raise GenstabError(f"only counts save as CSV; end the name of a {kind} with .json")
    check_writable(path)
    if overwrite or not os.path.exists(path) or not os.path.getsize(path):
        return
    if kind == "counts" or _saved_type(path) != kind:
        raise GenstabError(
            f"{path} exists and is not replaced unasked; choose another name, or ask to overwrite "
            "it (--overwrite, or overwrite=True)"
        )


def _saved_type(path: FilePath) -> str | None:
    if not os.access(path, os.R_OK):
        return None
    with open(path, "rb") as file:
        start = b"".join(file.read(200).split()).decode("ascii", "replace")
    match = re.match(r'\{"format":"genstab","version":\d+,"type":"(\w+)"', start)
    return match[1] if match else None
