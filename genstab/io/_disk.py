"""The one place that reads bytes, decodes text and writes files."""

import codecs
import contextlib
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TypeAlias

from genstab._errors import GenstabError, LimitError

FilePath: TypeAlias = str | os.PathLike[str]

MAX_BYTES = 256 * 2**20
_MAX_NAME_BYTES = 255

_BYTE_ORDER_MARKS = [  # UTF-32's little-endian mark begins with UTF-16's, so it comes first.
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
]
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive; save the sheet as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "a workbook; save the sheet as CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    b"\x89HDF": "HDF5; load the arrays in Python and use Counts.from_arrays",
    b"\x80": "a pickle, which could run code; save it as JSON or CSV",
}


@contextlib.contextmanager
def located(place: object) -> Iterator[None]:
    """Put the file or line in front of any complaint raised inside."""
    try:
        yield
    except GenstabError as error:
        raise type(error)(f"{place}: {error}") from None


def read_bytes(path: FilePath) -> bytes:
    try:
        with open(path, "rb") as file:
            # A pipe has no size, so the read itself is bounded too.
            too_large = os.fstat(file.fileno()).st_size > MAX_BYTES
            data = b"" if too_large else file.read(MAX_BYTES + 1)
    except OSError as error:
        raise GenstabError(f"cannot be read ({error.strerror}); check the path") from None
    if too_large or len(data) > MAX_BYTES:
        raise LimitError(
            f"the file is past the limit of {MAX_BYTES >> 20} MiB; "
            "load counts in parts and add them in Python"
        )
    return data


def decode(data: bytes) -> str:
    """Text with plain newlines, from any encoding that editors and spreadsheets write."""
    for magic, kind in _NOT_TEXT.items():
        if data.startswith(magic):
            raise GenstabError(f"the file is {kind}")
    wide = next((name for marks, name in _BYTE_ORDER_MARKS if data.startswith(marks)), None)
    head = data[:4096]
    if wide is None and head.count(0) > len(head) // 4:
        wide = "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    try:
        text = data.decode(wide or "utf-8")
    except UnicodeDecodeError:
        if wide:
            raise GenstabError(
                f"the file is not whole {wide.upper()} text; it is cut off or binary, "
                "so save it again as text"
            ) from None
        # A code page can only garble a title or a name. What is UTF-8, such as π, is read as that.
        text = data.decode("utf-8", "surrogateescape").translate(_WINDOWS)
    # Files joined end to end have a mark at each join; DOS tools end a file with Ctrl-Z.
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\n\ufeff", "\n")
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    if (place := text.find("\0")) >= 0:
        raise GenstabError(
            f"line {line_at(text, place)}: a zero byte shows that the file is damaged or binary; "
            "save it again as text"
        )
    if not text or text.isspace():
        raise GenstabError("the file is empty; check that it was saved")
    return text


def line_at(text: str, place: int) -> int:
    return text.count("\n", 0, place) + 1


def check_writable(path: FilePath) -> None:
    """Refuse a path that `write_atomically` would fail on, before the work is done."""
    target = Path(os.path.realpath(path))
    if len(os.fsencode(target.name)) > _MAX_NAME_BYTES:
        raise GenstabError(f"the name {target.name[:30]}... is too long; shorten it")
    if os.path.exists(target) and not target.is_file():
        raise GenstabError(f"{path} is not a plain file; give a file name")
    if not os.path.isdir(target.parent):
        raise GenstabError(f"the folder of {path} does not exist; create it first")
    locked = os.path.exists(target) and not os.access(target, os.W_OK)
    if locked or not os.access(target.parent, os.W_OK):
        raise GenstabError(f"{path} is not writable; choose another place")


def write_atomically(path: FilePath, pieces: Iterable[str | bytes]) -> None:
    """Afterwards the path holds either all of the pieces or what it held before."""
    check_writable(path)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".genstab-{secrets.token_hex(6)}.tmp")
    try:
        with open(draft, "xb") as file:
            for piece in pieces:
                file.write(piece.encode() if isinstance(piece, str) else piece)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise GenstabError(
            f"{path} cannot be written ({error.strerror}); choose another place"
        ) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
