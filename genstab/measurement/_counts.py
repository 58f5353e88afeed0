"""What was measured: how often each outcome came up in each setting."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict, Unpack

import attrs
import numpy as np

from genstab._errors import GenstabError
from genstab.algebra._settings import Setting, as_setting
from genstab.algebra._table import Array
from genstab.measurement._calibration import Calibration, as_calibration
from genstab.measurement._flips import Flips, as_flips
from genstab.measurement._outcomes import (
    Outcomes,
    brief,
    check_bits,
    parse_bits,
    parse_counts,
)

if TYPE_CHECKING:
    import cirq

BitOrder: TypeAlias = Literal["big", "little"]
BySetting: TypeAlias = Mapping[Any, Any] | Iterable[tuple[Any, Any]]


class Provenance(TypedDict, total=False):
    """The attributes of `Counts` that say where they came from."""

    plan_fingerprint: str | None
    source: str
    details: Mapping[str, str | int]
    calibration: Any
    symmetrised: Any


class _Details(Mapping[str, str | int]):
    """A read-only dictionary that, unlike a mapping proxy, pickles."""

    def __init__(self, items: Mapping[str, str | int]) -> None:
        self._items = dict(items)

    def __getitem__(self, key: str) -> str | int:
        return self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)


def _as_details(items: Mapping[str, str | int]) -> Mapping[str, str | int]:
    plain = {k: int(v) if isinstance(v, int | np.integer) else v for k, v in items.items()}
    if not all(isinstance(k, str) and isinstance(v, str | int) for k, v in plain.items()):
        raise GenstabError("a detail is neither text nor a whole number; write it as text")
    return _Details(plain)


def _as_calibration(value: Any) -> Calibration | None:
    return as_calibration(value)


@attrs.frozen(eq=False, repr=False)
class Counts:
    """Measured outcomes, tallied for each setting.

    A setting is a string over XYZ or one Bloch vector for each qubit. The first character of an
    outcome is the first qubit, and 0 is eigenvalue +1. Repeated settings add up, and so do two
    `Counts`. Make them with `from_dict`, `from_arrays` or `from_results`; each also takes
    `plan_fingerprint`, `source`, `details` and these as keywords:

    - `calibration`: readout errors that were counted on prepared bit strings, as
      `{"000": {"000": 981, ...}, "111": {...}}`. Or give `((errors, trials), (errors, trials))` for
      each qubit, with 0 prepared and then 1. One `(errors, trials)` for each qubit serves
      symmetrised counts only.
    - `symmetrised`: True if each qubit of each shot was flipped at random just before readout, and
      flipped back in the counts; "global" if all were flipped at once in half of each setting's
      shots. `run` keeps this record itself.

    Attributes:
        settings: The distinct settings that have shots, in the order first given.
        plan_fingerprint: The fingerprint of the plan that was run, where that is known.
        source: Where the counts came from, for the report.
        details: Facts about the run, such as gate counts and depth.

    >>> import genstab as gs
    >>> counts = gs.Counts.from_dict({"ZZ": {"00": 48, "11": 52}, "XX": {"00": 7}})
    >>> print(counts + gs.Counts.from_dict({"XX": {"11": 9}}))
    116 shots in 2 settings on 2 qubits
    """

    settings: tuple[Setting, ...]
    _outcomes: tuple[Outcomes, ...]
    plan_fingerprint: str | None = attrs.field(default=None, kw_only=True)
    source: str = attrs.field(default="", kw_only=True)
    details: Mapping[str, str | int] = attrs.field(
        factory=dict, converter=_as_details, kw_only=True
    )
    _calibration: Calibration | None = attrs.field(
        default=None, converter=_as_calibration, kw_only=True
    )
    _flips: Flips | None = attrs.field(
        default=None, converter=as_flips, kw_only=True, alias="symmetrised"
    )

    def __attrs_post_init__(self) -> None:
        if self.calibration is not None and len(self.calibration) != self.num_qubits:
            raise GenstabError(
                f"the calibration has {len(self.calibration)} rows for {self.num_qubits} qubits; "
                "give (errors, trials) for each qubit"
            )
        if self._flips is not None and len(self._flips.ones) not in (0, self.num_qubits):
            raise GenstabError("the record of flips is for other qubits; save the counts again")

    @property
    def calibration(self) -> Array | None:
        """For each qubit, the readout errors seen and the trials, whichever bit was prepared."""
        return None if self._calibration is None else self._calibration.pooled

    @classmethod
    def from_dict(
        cls, data: BySetting, *, bit_order: BitOrder = "big", **provenance: Unpack[Provenance]
    ) -> Counts:
        """From `{setting: {outcome: count}}`, or pairs of a setting and such a dictionary.

        Args:
            data: Outcomes are bit strings (spaces are ignored), tuples of bits, or integers, as
                in `cirq.Result.histogram`.
            bit_order: "little" if the first qubit comes last in each outcome, as Qiskit writes
                them. Settings are never reversed.
            **provenance: The keywords that `Counts` lists.

        >>> import genstab as gs
        >>> gs.Counts.from_dict({"ZZX": {"0 01": 5}}, bit_order="little").to_dict()
        {'ZZX': {'100': 5}}
        """

        def read(tally: Any, width: int) -> tuple[Array, Array]:
            if not isinstance(tally, Mapping):
                raise GenstabError(f"{brief(tally)} is not a dictionary; give {{outcome: count}}")
            return parse_bits(list(tally), width), parse_counts(list(tally.values()))

        return cls._collect(_read_each(data, read, bit_order), _in_order(provenance, bit_order))

    @classmethod
    def from_arrays(
        cls, data: BySetting, *, bit_order: BitOrder = "big", **provenance: Unpack[Provenance]
    ) -> Counts:
        """From `{setting: bits}`, or such pairs: a row for each shot, a column for each qubit.

        >>> import genstab as gs
        >>> gs.Counts.from_arrays({"XZ": [[0, 1], [1, 1], [0, 1]]}).to_dict()
        {'XZ': {'01': 2, '11': 1}}
        """
        parts = _read_each(data, lambda bits, width: (check_bits(bits, width), None), bit_order)
        return cls._collect(parts, _in_order(provenance, bit_order))

    @classmethod
    def from_results(
        cls,
        data: BySetting,
        *,
        keys: str | Sequence[str] | None = None,
        **provenance: Unpack[Provenance],
    ) -> Counts:
        """From `{setting: cirq.Result}`, or such pairs.

        Args:
            data: Each result, with the setting that its circuit measured.
            keys: The measurement keys in qubit order. Needed only if there are several.
            **provenance: The keywords that `Counts` lists.

        >>> import cirq, genstab as gs
        >>> a, b = cirq.LineQubit.range(2)
        >>> result = cirq.sample(cirq.Circuit(cirq.X(a), cirq.measure(a, b)), repetitions=9)
        >>> gs.Counts.from_results({"ZZ": result}).to_dict()
        {'ZZ': {'10': 9}}
        """
        names = [keys] if isinstance(keys, str) else keys
        parts = _read_each(
            data, lambda result, width: (check_bits(_measured(result, names), width), None), "big"
        )
        return cls._collect(parts, provenance)

    @classmethod
    def _collect(cls, parts: Iterable[tuple[Setting, Outcomes]], provenance: Provenance) -> Counts:
        grouped: dict[Setting, list[Outcomes]] = {}
        for setting, outcomes in parts:
            if len(setting) != (width := len(next(iter(grouped), setting))):
                raise GenstabError(
                    f"the setting {brief(setting)} has {len(setting)} qubits but the first has "
                    f"{width}; keep the counts of different states apart"
                )
            grouped.setdefault(setting, []).append(outcomes)
        merged = {setting: Outcomes.merged(group) for setting, group in grouped.items()}
        if not (kept := {s: outcomes for s, outcomes in merged.items() if len(outcomes.packed)}):
            raise GenstabError("the counts hold no shots; give at least one setting and outcome")
        return cls(tuple(kept), tuple(kept.values()), **provenance)

    @property
    def num_qubits(self) -> int:
        """The number of qubits measured."""
        return len(self.settings[0])

    @cached_property
    def shots(self) -> tuple[int, ...]:
        """The number of shots in each setting."""
        return tuple(int(outcomes.multiplicity.sum()) for outcomes in self._outcomes)

    def _table(self, index: int) -> tuple[Array, Array]:
        """A setting's distinct outcomes as rows of bits, sorted, and how often each was seen."""
        outcomes = self._outcomes[index]
        return np.unpackbits(outcomes.packed, axis=1, count=self.num_qubits), outcomes.multiplicity

    def _tally(self, index: int) -> dict[str, int]:
        bits, seen = self._table(index)
        text, n = (bits + np.uint8(ord("0"))).tobytes().decode(), self.num_qubits
        return {text[row * n : row * n + n]: count for row, count in enumerate(seen.tolist())}

    def to_dict(self) -> dict[Setting, dict[str, int]]:
        """As `{setting: {outcome: count}}`, the first qubit first."""
        return {setting: self._tally(index) for index, setting in enumerate(self.settings)}

    def _by_setting(self) -> dict[Setting, Outcomes]:
        return dict(zip(self.settings, self._outcomes, strict=True))

    def __add__(self, other: Counts) -> Counts:
        """Pool the shots. Only what holds for both is kept of where they came from."""
        if not isinstance(other, Counts):
            return NotImplemented
        same_plan = self.plan_fingerprint == other.plan_fingerprint
        sources = [name for c in (self, other) for name in (c.source or "unknown").split(" + ")]
        same_source = self.source == other.source
        flips = flips_of(self) + flips_of(other) if self.num_qubits == other.num_qubits else None
        pooled = self._collect(
            [*self._by_setting().items(), *other._by_setting().items()],
            {
                "plan_fingerprint": self.plan_fingerprint if same_plan else None,
                "source": self.source if same_source else " + ".join(dict.fromkeys(sources)),
                "details": {k: v for k, v in self.details.items() if other.details.get(k) == v},
                "symmetrised": None if flips == Flips() else flips,
            },
        )
        # A calibration says nothing of shots that were taken on other qubits, or without one.
        same_setup = same_source and self.details == other.details
        if self._calibration is None or other._calibration is None or not same_setup:
            return pooled
        return attrs.evolve(pooled, calibration=self._calibration + other._calibration)

    def _provenance(self) -> Provenance:
        return {
            "plan_fingerprint": self.plan_fingerprint,
            "source": self.source,
            "details": dict(self.details),
            "calibration": self._calibration and self._calibration.table.tolist(),
            "symmetrised": self._flips and attrs.asdict(self._flips),
        }

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Counts):
            return NotImplemented
        return (self._by_setting(), self._provenance()) == (
            other._by_setting(),
            other._provenance(),
        )

    def __hash__(self) -> int:
        return hash(frozenset(self._by_setting().items()))

    def __str__(self) -> str:
        shots, settings, qubits = (
            f"{number:,} {noun}{'s' * (number != 1)}"
            for number, noun in [
                (sum(self.shots), "shot"),
                (len(self.settings), "setting"),
                (self.num_qubits, "qubit"),
            ]
        )
        return f"{shots} in {settings} on {qubits}" + (f" ({self.source})" if self.source else "")

    def __repr__(self) -> str:
        return f"<Counts: {self}>"


def calibration_of(counts: Counts) -> Calibration | None:
    """The calibration, with both rates where it has them."""
    return counts._calibration


def flips_of(counts: Counts) -> Flips:
    """How readout was symmetrised."""
    if counts._flips is not None:
        return counts._flips
    # Format version 1 has just this word. Its runs took 32 pairs at least, and one a setting.
    word = counts.details.get("symmetrised")
    if word == "yes":
        return Flips("pairs", max(2, sum(counts.shots) // max(32, len(counts.settings))))
    return Flips("not needed" if word == "not needed" else "none")


def outcomes_of(counts: Counts) -> tuple[Outcomes, ...]:
    """The outcomes of each setting."""
    return counts._outcomes


def _in_order(provenance: Provenance, bit_order: BitOrder) -> Provenance:
    """A calibration's bit strings are in the same order as the outcomes."""
    calibration = as_calibration(provenance.get("calibration"), bit_order == "little")
    return {**provenance, "calibration": calibration}


def _read_each(
    data: BySetting, read: Callable[[Any, int], tuple[Array, Array | None]], bit_order: BitOrder
) -> Iterator[tuple[Setting, Outcomes]]:
    if bit_order not in ("big", "little"):
        raise GenstabError(f"the bit order {brief(bit_order)} is unknown; use 'big' or 'little'")
    pairs: Any = data.items() if isinstance(data, Mapping) else data
    for pair in pairs if isinstance(pairs, Iterable) else [pairs]:
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise GenstabError(
                f"{brief(pair)} comes without its setting; give {{setting: outcomes}} or such pairs"
            )
        setting = as_setting(pair[0])
        try:
            bits, seen = read(pair[1], len(setting))
        except GenstabError as error:
            raise type(error)(f"setting {brief(setting)}: {error}") from None
        yield setting, Outcomes.of_bits(bits[:, ::-1] if bit_order == "little" else bits, seen)


def _measured(result: cirq.Result, keys: Sequence[str] | None) -> Array:
    """The bits under these measurement keys, side by side."""
    if not isinstance(records := getattr(result, "records", None), Mapping):
        raise GenstabError(f"{brief(result)} is not a cirq.Result; give one result a setting")
    if keys is None and len(records) == 1:
        keys = list(records)
    if not keys or set(keys) - set(records) or len(set(keys)) < len(keys):
        raise GenstabError(
            f"the result has the measurement keys {brief(list(records))}; "
            "list those to read, once each and in qubit order, as keys=[...]"
        )
    if repeated := [key for key in keys if records[key].shape[1] != 1]:
        raise GenstabError(
            f"the key {repeated[0]!r} is measured more than once a shot; give each its own key"
        )
    return np.hstack([records[key][:, 0] for key in keys])
