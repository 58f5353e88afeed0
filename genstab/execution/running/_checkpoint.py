"""The file in which a run saves its jobs as they finish.

The first line is JSON that says which run it is. Each later line is one whole job:
`<CRC-32 of the rest> <job number> <packed bits in base 64>`. Lines are only ever appended, so a
kill can damage the last line at most, and a job that is listed twice still counts once.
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

_VERSIONS = (1, 2)
"""Version 1 cut a symmetrised run into fewer pieces, and saved no configuration."""
_OPENING = b'{"format": "genstab checkpoint"'
_MAX_HEADER = 1 << 20


class Checkpoint:
    """A checkpoint file, which need not exist yet.

    Attributes:
        header: The first line, which says which run is saved; empty if none is.
        entropy: The seed that the saved run drew for itself; None if nothing is saved.
        version: The format of the saved run, or the newest.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not isinstance(path, str | os.PathLike):
            raise GenstabError(f"the checkpoint is {path!r:.60}; give the name of a file")
        self.path = Path(path)
        self.header = self._read_header() or {}
        self.entropy: int | None = self.header.get("entropy")
        self.version: int = self.header.get("version", _VERSIONS[-1])
        if self.version not in _VERSIONS:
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
        # Compiling has changed since version 1, which did not save all that is asked of it now.
        unknown = {"depth", *(run.keys() - self.header.keys())} if self.version == 1 else set()
        for name in [*run, *(["configuration"] if "configuration" in self.header else [])]:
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
                elif (record := _parse(line, sizes)) is None:
                    damaged += 1
                else:
                    jobs.setdefault(*record)
        if damaged and len(jobs) < len(sizes):
            message = f"{self.path} has {damaged} damaged line(s); those jobs are run again"
            warnings.warn(message, GenstabWarning, stacklevel=3)
        return jobs

    def save(self, job: int, packed: bytes) -> None:
        body = b"%d %s" % (job, base64.b64encode(packed))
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


def _parse(line: bytes, sizes: Sequence[int]) -> tuple[int, bytes] | None:
    checksum, _, body = line.rstrip(b"\r\n").partition(b" ")
    number, _, text = body.partition(b" ")
    with contextlib.suppress(ValueError):
        job, packed = int(number), base64.b64decode(text)
        intact = int(checksum, 16) == zlib.crc32(body)
        if intact and 0 <= job < len(sizes) and len(packed) == sizes[job]:
            return job, packed
    return None
