"""Sending a user's simulator to a job, with random numbers of that job's own.

A seeded simulator that is pickled to a worker, or made anew to resume a run, starts its stream
again. Jobs would then share random numbers, and their shots would not be independent. Cirq has no
way to reseed a sampler, so its generators are found among its attributes and swapped for the
length of a job.
"""

import contextlib
import copyreg
import importlib
import io
import pickle
import random
import types
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from genstab.execution.devices._origin import is_a, origin_of

_DEPTH = 6
"""How many wrappers and containers deep a generator is looked for."""
_MAX_MEMBERS = 64
"""Larger containers hold data, such as a device's couplers, and are not searched."""


def generators(sampler: object) -> list[tuple[Any, Any]]:
    """(container, key) for each random generator that the sampler, or one that it wraps, holds."""
    # IonQ's sampler keeps a bare seed, from which it makes the same generator for each job.
    holders = [sampler, *(container[key] for container, key in _find(sampler, _is_ionqs))]
    seeds = [(vars(one), "_seed") for one in holders if _is_ionqs(one)]
    return [(c, k) for c, k in seeds if not _is_generator(c[k])] + _find(sampler, _is_generator)


def draw_entropy(sampler: object) -> int:
    """A seed from the sampler's own generator, so that its seed repeats a run; else a fresh one."""
    for container, key in generators(sampler):
        source = container[key]
        if not _is_generator(source):
            source = np.random.default_rng(source)
        draw = source.randbytes if isinstance(source, random.Random) else source.bytes
        return int.from_bytes(draw(16))
    return int.from_bytes(np.random.default_rng().bytes(16))


@contextlib.contextmanager
def reseeded(sampler: object, rng: np.random.Generator) -> Iterator[None]:
    """Swap the sampler's generators for new ones, seeded from `rng`, and put them back after."""
    saved = [(container, key, container[key]) for container, key in generators(sampler)]
    # One draw however many are found, so that what `rng` gives next does not depend on them.
    seeds = np.random.default_rng(int.from_bytes(rng.bytes(16)))
    try:
        for container, key, old in saved:
            seed = int.from_bytes(seeds.bytes(16))
            if isinstance(old, random.Random):
                container[key] = random.Random(seed)
            elif isinstance(old, np.random.Generator):
                container[key] = np.random.default_rng(seed)
            else:
                container[key] = np.random.RandomState(np.random.PCG64(seed))
        yield
    finally:
        for container, key, old in saved:
            container[key] = old


def portable(sampler: object) -> object:
    """Something that pickles and comes back as the sampler.

    qsim and Cirq's unseeded simulators hold a module, which `pickle` refuses. Other samplers are
    left to the executor's own pickler, which may know more.
    """
    if not _find(sampler, lambda value: isinstance(value, types.ModuleType)):
        return sampler
    return _WithModules(sampler)


class _WithModules:
    def __init__(self, value: object) -> None:
        self._value = value

    def __reduce__(self) -> tuple[Any, ...]:
        buffer = io.BytesIO()
        pickler = pickle.Pickler(buffer)
        pickler.dispatch_table = {
            **copyreg.dispatch_table,
            types.ModuleType: lambda module: (importlib.import_module, (module.__name__,)),
        }
        pickler.dump(self._value)
        return pickle.loads, (buffer.getvalue(),)


def _find(sampler: object, wanted: Callable[[object], bool]) -> list[tuple[Any, Any]]:
    found = []
    level, seen = [sampler], {id(sampler)}
    for _ in range(_DEPTH):
        holders, level = level, []
        for holder in holders:
            container, members = _members(holder)
            for key, value in members:
                if wanted(value) and not isinstance(container, tuple):
                    found.append((container, key))
                elif id(value) not in seen:
                    seen.add(id(value))
                    level.append(value)
    return found


def _is_ionqs(value: object) -> bool:
    return is_a(value, "cirq_ionq", "Sampler") and origin_of(value).simulated


def _is_generator(value: object) -> bool:
    # An unseeded Cirq simulator holds numpy's module, whose state forked workers would share.
    kinds = np.random.RandomState | np.random.Generator | random.Random
    return value is np.random or isinstance(value, kinds)


def _members(holder: object) -> tuple[Any, list[tuple[Any, Any]]]:
    if isinstance(holder, type | types.ModuleType):
        return None, []
    if isinstance(holder, dict | list | tuple):
        items = holder.items() if isinstance(holder, dict) else enumerate(holder)
        return holder, list(items) if len(holder) <= _MAX_MEMBERS else []
    attributes = getattr(holder, "__dict__", {})
    return attributes, list(attributes.items())
