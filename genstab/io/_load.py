"""Opening any file that genstab reads. Its content, not its name, says what it is."""

import os
from collections.abc import Sequence
from typing import Any, TypeVar, overload

from genstab._errors import GenstabError
from genstab.designs._design import Design
from genstab.io._disk import FilePath, decode, located, read_bytes
from genstab.io._json import is_json, parse_json, refuse_repeats
from genstab.io._kinds import is_qasm, refuse_other_tools
from genstab.io.counts._braket import braket_tallies, is_braket
from genstab.io.counts._calibration import with_calibration
from genstab.io.counts._csv import counts_from_csv
from genstab.io.counts._json import counts_from_bare, counts_from_json, is_entries, is_setting
from genstab.io.counts._wrapped import is_bare, unwrapped
from genstab.io.saved._header import damaged, has_header
from genstab.io.saved._records import KINDS, from_record
from genstab.io.saved._states import state_from_cirq_json, state_from_npy
from genstab.measurement._counts import BitOrder, Counts, Provenance
from genstab.measurement._matching import check_no_list
from genstab.measurement._qiskit import is_qiskit_json
from genstab.measurement._reading import check_bit_order

_T = TypeVar("_T")

# What Cirq, numpy and sympy raise when a file hands them a value of the wrong shape.
_MALFORMED = (
    *(ValueError, TypeError, LookupError, AttributeError, ArithmeticError),
    *(AssertionError, RecursionError, NotImplementedError),
)


@overload
def load(
    path: FilePath,
    kind: type[_T],
    *,
    bit_order: BitOrder | None = None,
    settings: Any = None,
    calibration: FilePath | None = None,
    kinds: Sequence[type[Design]] = (),
) -> _T: ...
@overload
def load(
    path: FilePath,
    kind: tuple[type, ...] | None = None,
    *,
    bit_order: BitOrder | None = None,
    settings: Any = None,
    calibration: FilePath | None = None,
    kinds: Sequence[type[Design]] = (),
) -> Any: ...
def load(
    path: FilePath,
    kind: type | tuple[type, ...] | None = None,
    *,
    bit_order: BitOrder | None = None,
    settings: Any = None,
    calibration: FilePath | None = None,
    kinds: Sequence[type[Design]] = (),
) -> Any:
    """Read a file from `save`, counts, a provider's result, or a state as QASM, Cirq JSON or .npy.

    No file can run code. A witness or plan has its proof checked again, and α is worked out anew.

    Args:
        path: The file. Its content says what it is, whatever its name.
        kind: The class expected, such as `Counts`, or a tuple of them. Any other is an error.
        bit_order: For counts, "little" if the first qubit comes last in each outcome, as Qiskit
            writes them; by default "big". Settings are never reversed. Qiskit's and Braket's
            result files are always read in their own order.
        settings: For a file that does not say them, such as a Qiskit result: one for each
            circuit, or the plan whose circuits were run in order. See `Counts.from_qiskit`.
        calibration: A file of readout counts, keyed by the bit string that was prepared, in the
            same bit order; or one of mthree's. It takes the place of any calibration that the
            counts have.
        kinds: Classes of your own kinds of design that the file may hold. A file only names its
            kind, and no code is ever imported for it.

    Returns:
        The state, witness, plan, counts or report that the file holds.

    Raises:
        GenstabError: The file cannot be read, is damaged or ambiguous, or holds another kind.
        LimitError: The file or what it holds is past a limit on size.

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
    if not all(isinstance(c, type) and issubclass(c, tuple(KINDS.values())) for c in expected):
        raise GenstabError("`kind` must be State, Witness, Plan, Counts or Report")
    if not isinstance(kinds, list | tuple) or not all(
        isinstance(c, type) and issubclass(c, Design) for c in kinds
    ):
        raise GenstabError("kinds must list classes of Design, as kinds=[MyDesign]")
    kinds = (*kinds, *(c for c in expected if issubclass(c, Design) and c is not Design))
    check_bit_order(bit_order or "big")
    with located(os.fspath(path)):
        try:
            value, is_qiskit = _read(
                read_bytes(path), os.path.basename(path), bit_order, settings, kinds
            )
        except GenstabError:
            raise
        except _MALFORMED as error:
            cause = " ".join(str(error).split())[:120] or "a value is out of range"
            raise damaged(cause) from error
        if not isinstance(value, expected):
            held, wanted = _noun(type(value)), list(map(_noun, expected))
            other = f" of another kind, {type(value).__name__}" if held in wanted else ""
            raise GenstabError(f"the file holds {held}{other}; give {' or '.join(wanted)} here")
        if not isinstance(value, Counts) and (bit_order == "little" or calibration):
            option = "a calibration" if calibration else "a bit order"
            raise GenstabError(f"{option} is for counts, not {_noun(type(value))}; leave it out")
    if calibration and isinstance(value, Counts):
        return with_calibration(value, calibration, bit_order, must_say_order=is_qiskit)
    return value


def _noun(cls: type) -> str:
    name = next(name for name, kind in KINDS.items() if issubclass(cls, kind))
    return name if name == "counts" else f"a {name}"


def _read(
    content: bytes,
    name: str,
    bit_order: BitOrder | None,
    settings: Any,
    kinds: Sequence[type[Design]],
) -> tuple[Any, bool]:
    """What the file holds, and whether that was a Qiskit result."""
    if content.startswith(b"\x93NUMPY"):
        return state_from_npy(content, name), False
    order, start = bit_order or "big", content[:20_000]
    try:
        text = decode(content)
        del content
        if is_qasm(text):
            from genstab.io.circuits._qasm import state_from_qasm  # its parser is slow to import

            return state_from_qasm(text, name), False
        if not is_json(text):
            return counts_from_csv(text, name, order, settings), False
        data = parse_json(text)
        del text
        if has_header(data):
            value = from_record(data, order, kinds)
            check_no_list(settings)
            return value, False
        if isinstance(data, dict) and "cirq_type" in data:
            refuse_repeats(data)
            return state_from_cirq_json(data, name), False
        data = unwrapped(
            data,
            is_setting,
            lambda value: is_qiskit_json(value) or is_braket(value) or is_entries(value),
            'no settings with their counts; write {"XX": {"00": 5, ...}, ...}, or list a setting '
            "for each circuit (--settings, or settings=)",
            knows_bit_order=bit_order is not None,
            takes_bare=settings is not None,
        )
        if not is_qiskit_json(data) and not is_braket(data):
            return _plain_counts(data, settings, order, {}), False
    except GenstabError:
        refuse_other_tools(start)
        raise
    if is_braket(data):
        tallies, device = braket_tallies(data)
        return _plain_counts(tallies, settings, "big", {"source": device}), False
    refuse_repeats(data)
    return Counts.from_qiskit(data, settings), True


def _plain_counts(data: Any, settings: Any, order: BitOrder, provenance: Provenance) -> Counts:
    if is_bare(data):
        return counts_from_bare(data, settings, order, provenance)
    counts = counts_from_json(data, order, provenance)
    check_no_list(settings)
    return counts
