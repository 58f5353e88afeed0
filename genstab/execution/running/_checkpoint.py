"""The file in which a run saves its jobs as they finish.

The first line is JSON that says which run it is. Each later line is one of these, with its last
field in base 64:

    <CRC-32 of the rest> <job number> <the whole job's packed bits>
    <CRC-32 of the rest> <job number>@<first point> <the id of a vendor's job, from that point on>

Lines are only ever appended, so a kill can damage the last line at most. A job that is listed twice
still counts once, and of two ids the later holds.
"""

import base64
import contextlib
import json
import os
import warnings
import zlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from genstab._errors import GenstabError, GenstabWarning

VERSION = 3
"""Version 1 cut a symmetrised run into fewer pieces, and saved no configuration. Version 2 cut it
alike for every machine, cut its calibration into fewer pieces, and saved no ids."""
_OPENING = b'{"format": "genstab checkpoint"'
_MAX_HEADER = 1 << 20
"""Bytes. A longer first line is that of some other file, and is not read on."""
_OPTIONAL = ("configuration", "dynamical_decoupling")
"""What a run must share with the file even if it has no such thing itself."""


class Checkpoint:
    """A checkpoint file, which need not exist yet.

    Attributes:
        header: The first line, which says which run is saved; empty if none is.
        entropy: The seed that the saved run drew for itself; None if nothing is saved.
        version: The format of the saved run, or the newest.
        ids: After `resume`, the vendor's id for each (job, first point) that was sent.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not isinstance(path, str | os.PathLike):
            raise GenstabError(f"the checkpoint is {path!r:.60}; give the name of a file")
        self.path = Path(path)
        self.header = self._read_header() or {}
        self.ids: dict[tuple[int, int], str] = {}
        self.entropy: int | None = self.header.get("entropy")
        self.version: int = self.header.get("version", VERSION)
        if self.version not in range(1, VERSION + 1):
            raise GenstabError(
                f"{self.path} is a checkpoint of format {self.version!r:.20}; update genstab"
            )

    def resume(self, run: Mapping[str, Any], sizes: Sequence[int]) -> dict[int, bytes]:
        """The saved jobs of this run, whose job j has `sizes[j]` bytes. Starts the file if new.

        A list in `run` holds several names for one thing, of which the file must share one.
        """
        if not self.header:
            header = {"format": "genstab checkpoint", "version": self.version, **run}
            self._write(json.dumps(header).encode(), "wb")
            return {}
        # Compiling has changed since, and version 1 did not save all that is asked of it now.
        unknown = {"depth"} if self.version < VERSION else set()
        if self.version == 1:
            unknown |= run.keys() - self.header.keys()
        for name in [*run, *(name for name in _OPTIONAL if name in self.header)]:
            saved, value = _names(self.header.get(name)), _names(run.get(name))
            if name not in unknown and not any(one in saved for one in value):
                gone = " on a device that offers those qubits" if name == "placement" else ""
                raise GenstabError(
                    f"{self.path} is the checkpoint of a run with another {name.replace('_', ' ')} "
                    f"({saved[0]!s:.60}, not {value[0]!s:.60}); repeat that call{gone}, or name "
                    "another file"
                )
        jobs: dict[int, bytes] = {}
        damaged = 0
        with self._explained(), self.path.open("r+b") as file:
            file.readline()
            for line in file:
                if not line.endswith(b"\n"):
                    file.truncate(file.tell() - len(line))
                    continue
                match _parse(line):
                    case [job], data if 0 <= job < len(sizes) and len(data) == sizes[job]:
                        jobs.setdefault(job, data)
                    case [job, point], data:
                        self.ids[job, point] = data.decode(errors="replace")
                    case _:
                        damaged += 1
        if damaged and len(jobs) < len(sizes):
            message = f"{self.path} has {damaged} damaged line(s); those jobs are run again"
            warnings.warn(message, GenstabWarning, stacklevel=3)
        return jobs

    def save(self, job: int, packed: bytes) -> None:
        self._append(b"%d" % job, packed)

    def save_id(self, job: int, point: int, job_id: str) -> None:
        self._append(b"%d@%d" % (job, point), job_id.encode())

    def _append(self, label: bytes, data: bytes) -> None:
        body = b"%s %s" % (label, base64.b64encode(data))
        self._write(b"%08x %s" % (zlib.crc32(body), body), "ab")

    def _write(self, line: bytes, mode: str) -> None:
        with self._explained(), self.path.open(mode) as file:
            file.write(line + b"\n")
            file.flush()
            os.fsync(file.fileno())

    def _read_header(self) -> dict[str, Any] | None:
        with self._explained():
            if not self.path.exists():
                return None
            if not self.path.is_file():
                raise GenstabError(f"the checkpoint {self.path} is not a file; name a file")
            with self.path.open("rb") as file:
                line = file.readline(_MAX_HEADER)
        if _OPENING.startswith(line[: len(_OPENING)]):
            if not line.endswith(b"\n") and len(line) < _MAX_HEADER:
                return None  # The run was killed while it wrote this line.
            with contextlib.suppress(ValueError, RecursionError):
                header: dict[str, Any] = json.loads(line)
                if isinstance(entropy := header.get("entropy"), int) and entropy >= 0:
                    return header
        raise GenstabError(
            f"{self.path} exists and is no checkpoint, or its first line is damaged; "
            "name another file"
        )

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise GenstabError(
                f"cannot use the checkpoint {self.path} ({error.strerror}); "
                "mend that and run again, or name another file"
            ) from error


def _names(value: Any) -> list[Any]:
    return value if isinstance(value, list) and value else [value]


def _parse(line: bytes) -> tuple[list[int], bytes] | None:
    """The numbers and the data of a line that is intact."""
    checksum, _, body = line.rstrip(b"\r\n").partition(b" ")
    label, _, text = body.partition(b" ")
    with contextlib.suppress(ValueError):
        if int(checksum, 16) == zlib.crc32(body):
            return list(map(int, label.split(b"@"))), base64.b64decode(text)
    return None
