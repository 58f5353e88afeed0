"""Opening any file that genstab reads. Its content, not its name, says what it is."""

import os
import re
from typing import Any, TypeVar, overload

from genstab._errors import GenstabError
from genstab.io._disk import FilePath, decode, located, read_bytes
from genstab.io._json import parse_json, refuse_repeats
from genstab.io.circuits._languages import is_qasm, refuse_other_languages
from genstab.io.counts._csv import counts_from_csv
from genstab.io.counts._json import counts_from_json
from genstab.io.saved._header import damaged, has_header
from genstab.io.saved._records import KINDS, from_record
from genstab.io.saved._states import state_from_cirq_json, state_from_npy
from genstab.measurement._counts import BitOrder, Counts

_T = TypeVar("_T")

# What Cirq, numpy and sympy raise when a file hands them a value of the wrong shape.
_MALFORMED = (
    *(ValueError, TypeError, LookupError, AttributeError, ArithmeticError),
    *(AssertionError, RecursionError, NotImplementedError),
)


@overload
def load(path: FilePath, kind: type[_T], *, bit_order: BitOrder = "big") -> _T: ...
@overload
def load(
    path: FilePath, kind: tuple[type, ...] | None = None, *, bit_order: BitOrder = "big"
) -> Any: ...
def load(
    path: FilePath, kind: type | tuple[type, ...] | None = None, *, bit_order: BitOrder = "big"
) -> Any:
    """Read a file from `save`, counts in CSV or JSON, or a state in OpenQASM, Cirq JSON or .npy.

    No file can run code. A witness or plan has its proof checked again, and α is worked out anew.

    Args:
        path: The file. Its content says what it is, whatever its name.
        kind: The class expected, such as `Counts`, or a tuple of them. Any other is an error.
        bit_order: For counts, "little" if the first qubit comes last in each outcome, as Qiskit
            writes them. Settings are never reversed.

    >>> import pathlib, tempfile, genstab as gs
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "lab.csv")
    ...     _ = path.write_text("Setting;Outcome;Count\\nXX;00;48\\nXX;11;52\\n")
    ...     print(gs.io.load(path, gs.Counts))
    100 shots in 1 setting on 2 qubits
    """
    if not isinstance(path, str | os.PathLike):
        raise GenstabError(f"expected the path of a file, not a {type(path).__name__}")
    expected = kind if isinstance(kind, tuple) else (kind,) if kind else tuple(KINDS.values())
    if not all(cls in KINDS.values() for cls in expected):
        raise GenstabError("`kind` must be State, Witness, Plan, Counts or Report")
    with located(os.fspath(path)):
        content = read_bytes(path)
        try:
            value = _read(content, os.path.basename(path), bit_order)
        except GenstabError:
            refuse_other_languages(content)
            raise
        except _MALFORMED as error:
            cause = " ".join(str(error).split())[:120] or "a value is out of range"
            raise damaged(cause) from error
        if not isinstance(value, expected):
            wanted = " or ".join(map(_noun, expected))
            raise GenstabError(f"the file holds {_noun(type(value))}; give {wanted} here")
        if bit_order != "big" and not isinstance(value, Counts):
            raise GenstabError(f"a bit order is for counts, not {_noun(type(value))}; leave it out")
    return value


def _noun(cls: type) -> str:
    return "counts" if cls is Counts else f"a {cls.__name__.lower()}"


def _read(content: bytes, name: str, bit_order: BitOrder) -> Any:
    if content.startswith(b"\x93NUMPY"):
        return state_from_npy(content, name)
    text = decode(content)
    if is_qasm(text):
        from genstab.io.circuits._qasm import state_from_qasm  # its parser is slow to import

        return state_from_qasm(text, name)
    # A CSV's title may begin with a bracket too, but then a word follows.
    if not re.match(r'\s*(\{|\[\s*([\[\]{"]|\Z))', text):
        return counts_from_csv(text, name, bit_order)
    data = parse_json(text)
    del text
    if has_header(data):
        return from_record(data, bit_order)
    if isinstance(data, dict) and "cirq_type" in data:
        refuse_repeats(data)
        return state_from_cirq_json(data, name)
    return counts_from_json(data, bit_order, {})
