"""What a run asks of a machine whose jobs wait in a queue."""

import abc
import contextlib
from collections.abc import Sequence
from typing import Any

from genstab._errors import GenstabError
from genstab.algebra._settings import Setting
from genstab.algebra._table import Array


class JobLost(GenstabError):
    """The job has ended without its shots, so waiting for it again would not help."""


class Service(abc.ABC):
    """Takes a job, and gives an id by which any later process can fetch its shots.

    Attributes:
        most_queued: The most jobs to have in its queue at once; None for any number.
    """

    most_queued: int | None = None

    def together(self, jobs: int) -> contextlib.AbstractContextManager[object]:
        """The context in which so many jobs are submitted."""
        return contextlib.nullcontext()

    @abc.abstractmethod
    def submit(
        self, backend: Any, settings: Sequence[Setting], flips: Array, repetitions: int, seed: int
    ) -> str:
        """Queue the backend's circuit in each setting, and return the job's id without waiting."""

    @abc.abstractmethod
    def fetch(self, job_id: str, seed: int) -> Sequence[Array]:
        """Wait for the bits [shot, qubit] of each circuit.

        Raises:
            JobLost: If the job failed, was cancelled, or is not known. Any other error, such as
                that of a broken connection, leaves the job worth waiting for.
        """

    def cancel(self, job_id: str) -> None:  # noqa: B027
        """Take the job out of the queue, if the vendor allows it."""
