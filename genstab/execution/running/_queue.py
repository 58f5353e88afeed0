"""Running jobs that wait in a vendor's queue: all are sent at once, and none is paid for twice."""

import contextlib
from collections.abc import Callable, Sequence

import numpy as np

from genstab._errors import GenstabError
from genstab._progress import progress
from genstab.algebra._table import Array
from genstab.execution.running._backends import packed, shortfall
from genstab.execution.running._checkpoint import Checkpoint
from genstab.execution.running._course import Course, Part, announce
from genstab.execution.services._service import JobLost, Service


class Queue:
    """Takes a run's jobs through a service, and hands each to `keep` when it is whole."""

    def __init__(
        self,
        service: Service,
        course: Course,
        store: Checkpoint | None,
        keep: Callable[[int, bytes], None],
    ) -> None:
        self._service, self._course, self._store, self._keep = service, course, store, keep
        self._ids: dict[Part, str] = {}  # of the jobs that were sent, and have not been read
        self._bits: dict[int, dict[int, Array]] = {}

    def run(self, numbers: Sequence[int]) -> None:
        """Run these jobs, but only wait for those whose ids the checkpoint has."""
        parts = self._course.parts(numbers)
        saved = {} if self._store is None else self._store.ids
        self._ids = {part: saved[part.key] for part in parts if part.key in saved}
        earlier = set(self._ids)
        try:
            lost = self._take(parts)
            # Resuming asks for an earlier call's lost jobs. Those that fail now are only reported.
            if again := [part for part in lost if part in earlier]:
                lost = {part: lost[part] for part in lost.keys() - earlier} | self._take(again)
            if lost:
                raise lost[min(lost)]
        except BaseException as error:
            if self._ids:
                error.add_note(self._abandon())
            raise

    def _take(self, parts: Sequence[Part]) -> dict[Part, GenstabError]:
        """Send those that have no id, and wait for all. Returns the errors of those that fail."""
        new = [self._course.shots(part) for part in parts if part not in self._ids]
        announce(self._course.source, new, len(parts) - len(new))
        lost: dict[Part, GenstabError] = {}
        step = self._service.most_queued or max(len(parts), 1)
        for start in range(0, len(parts), step):
            group = parts[start : start + step]
            try:
                self._submit([part for part in group if part not in self._ids])
            except Exception:
                if self._store is not None:  # A queue that is full has room once these are done.
                    self._collect(group)
                raise
            lost |= self._collect(group)
            if lost and self._store is None:
                break
        return lost

    def _submit(self, parts: Sequence[Part]) -> None:
        with self._service.together(len(parts)):
            for part in progress(parts, "Sending jobs", len(parts)):
                backend, job, settings, rng = self._course.work(part.number)
                flips, span = job.draw_flips(len(settings[0]), rng), slice(part.start, part.stop)
                self._ids[part] = self._service.submit(
                    backend, settings[span], flips[span], int(job.shots[0]), self._seed(part)
                )
                if self._store is not None:
                    self._store.save_id(*part.key, self._ids[part])

    def _collect(self, parts: Sequence[Part]) -> dict[Part, GenstabError]:
        lost: dict[Part, GenstabError] = {}
        sent = [part for part in parts if part in self._ids]
        for part in progress(sent, "Waiting for jobs", len(sent)):
            try:
                self._read(part)
            except JobLost as error:
                lost[part] = GenstabError(
                    f"job {self._ids[part]} gave no shots ({error}); run again"
                )
            del self._ids[part]
            if lost and self._store is None:
                break
        return lost

    def _read(self, part: Part) -> None:
        _, job, settings, rng = self._course.work(part.number)
        width = len(settings[0])
        found = self._service.fetch(self._ids[part], self._seed(part))
        if expected := shortfall(found, (part.stop - part.start, int(job.shots[0]), width)):
            raise JobLost(f"its reply does not hold {expected}")
        done = self._bits.setdefault(part.number, {})
        done[part.start] = np.concatenate(found).astype(np.uint8)
        if len(done) == len(self._course.parts([part.number])):
            whole = np.concatenate([done[start] for start in sorted(done)])
            flips = job.draw_flips(width, rng)
            self._keep(part.number, packed(whole, job, flips, self._course.noise, rng))
            del self._bits[part.number]

    def _seed(self, part: Part) -> int:
        sequence = np.random.SeedSequence(self._course.entropy, spawn_key=part.key)
        return int(sequence.generate_state(1, np.uint64)[0])

    def _abandon(self) -> str:
        """What becomes of the jobs that are still out. Without a checkpoint, none could be read."""
        if self._store is not None:
            return f"{len(self._ids)} job(s) stay in the queue, and are not sent again."
        for job_id in self._ids.values():
            with contextlib.suppress(Exception):  # It may have ended, and the first error matters.
                self._service.cancel(job_id)
        return (
            f"{len(self._ids)} job(s) were still out, and are cancelled where the vendor can; "
            "with a checkpoint=, the same call would wait for them."
        )
