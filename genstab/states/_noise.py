"""The noise models that witnesses are designed for and simulated under."""

from __future__ import annotations

import functools
import re
from typing import Any, TypeAlias

import attrs
import cirq
import numpy as np

from genstab._errors import GenstabError
from genstab.algebra._numbers import as_coefficient, as_number, is_symbolic
from genstab.algebra._table import Array

_KINDS = ("white", "depolarize", "readout")


@attrs.frozen(repr=False)
class Noise:
    """Noise on the finished state. Wherever one is asked for, text such as "white:0.1" will do.

    Noises are joined by `+`. Readout errors act last, wherever they are written.

    Attributes:
        kind: "white" mixes the whole state with the identity. "depolarize" is
            `cirq.depolarize(probability)` on each qubit. "readout" flips each measured bit.
            Of joined noises, this and `probability` describe the first.
        probability: From 0 to 1. It may be a sympy expression, except in a run. For readout, it
            is the chance that 0 is read as 1.
        one_to_zero: For readout, the chance that 1 is read as 0, if that is another.

    >>> import genstab as gs
    >>> gs.Noise.parse("depolarize:0.02") == gs.Noise.depolarize(0.02)
    True
    >>> print(gs.Noise.depolarize(0.008) + gs.Noise.readout(0.01, 0.08))
    depolarize:0.008+readout:0.01,0.08
    """

    kind: str
    probability: Any
    one_to_zero: Any = attrs.field(default=None, kw_only=True)
    _rest: tuple[Noise, ...] = attrs.field(default=(), kw_only=True)

    def __attrs_post_init__(self) -> None:
        if self.kind not in _KINDS:
            raise GenstabError(f"unknown noise {self.kind!r}; use white, depolarize or readout")
        if self.one_to_zero is not None and self.kind != "readout":
            raise GenstabError(f"only readout has two probabilities; give {self.kind} one")
        for value in map(as_coefficient, self._probabilities):
            if not is_symbolic(value) and (complex(value).imag or not 0 <= value <= 1):
                raise GenstabError(f"the noise probability is {value}; give a number from 0 to 1")

    @classmethod
    def white(cls, probability: Any) -> Noise:
        """White noise, which makes (1 − p)·|ψ⟩⟨ψ| + p·1/2ⁿ.

        Args:
            probability: p.

        Returns:
            The noise.

        Raises:
            GenstabError: If p is a number outside 0 to 1.
        """
        return cls("white", probability)

    @classmethod
    def depolarize(cls, probability: Any) -> Noise:
        """X, Y or Z on each qubit, with probability p/3 each.

        Args:
            probability: p.

        Returns:
            The noise.

        Raises:
            GenstabError: If p is a number outside 0 to 1.
        """
        return cls("depolarize", probability)

    @classmethod
    def readout(cls, probability: Any, one_to_zero: Any = None) -> Noise:
        """Errors in reading each measured bit.

        Args:
            probability: The chance that 0 is read as 1.
            one_to_zero: The chance that 1 is read as 0; by default the same.

        Returns:
            The noise.

        Raises:
            GenstabError: If a chance is a number outside 0 to 1.
        """
        return cls("readout", probability, one_to_zero=one_to_zero)

    @classmethod
    def parse(cls, text: NoiseLike) -> Noise:
        """From "white:P", "depolarize:P", "readout:P" or "readout:E0,E1", or several joined by "+".

        Args:
            text: Such a text; a `Noise`, which passes through; or `cirq.depolarize(p)`.

        Returns:
            The noise.

        Raises:
            GenstabError: If the text cannot be read, or a probability is not from 0 to 1.
        """
        if isinstance(text, Noise):
            return text
        if isinstance(text, cirq.DepolarizingChannel) and text.n_qubits == 1:
            return cls.depolarize(text.p)
        if isinstance(text, cirq.Gate | cirq.NoiseModel):
            raise GenstabError(
                "of Cirq's noises only cirq.depolarize(p) acts on the finished state; for others, "
                "give genstab.execution.LightConeSampler(noise=...) as the sampler"
            )
        parts = []
        for part in re.split(r"\+(?=\s*[A-Za-z])", str(text)):
            kind, _, numbers = part.partition(":")
            first, comma, second = numbers.partition(",")
            try:
                chances = float(first), float(second) if comma else None
            except ValueError:
                raise GenstabError(
                    f"cannot read the noise {str(text)[:60]!r}; write white:P, depolarize:P, "
                    "readout:P or readout:E0,E1, or several joined by +, as in white:0.05"
                ) from None
            parts.append(cls(kind.strip().lower(), chances[0], one_to_zero=chances[1]))
        return functools.reduce(Noise.__add__, parts)

    @property
    def parts(self) -> tuple[Noise, ...]:
        """The single noises that were joined, or just this one."""
        return (attrs.evolve(self, rest=()), *self._rest)

    @property
    def _probabilities(self) -> tuple[Any, ...]:
        return (self.probability, *([] if self.one_to_zero is None else [self.one_to_zero]))

    def __add__(self, other: NoiseLike) -> Noise:
        if not isinstance(other, NoiseLike):
            return NotImplemented
        return attrs.evolve(self, rest=self._rest + Noise.parse(other).parts)

    def __str__(self) -> str:
        return "+".join(f"{p.kind}:{','.join(map(str, p._probabilities))}" for p in self.parts)

    def __repr__(self) -> str:
        texts = []
        for part in self.parts:
            second = "" if part.one_to_zero is None else f", one_to_zero={part.one_to_zero!r}"
            texts.append(f"Noise(kind={part.kind!r}, probability={part.probability!r}{second})")
        return " + ".join(texts)


NoiseLike: TypeAlias = Noise | str | cirq.DepolarizingChannel


@attrs.frozen
class Effect:
    """What a noise does, which is the same in every basis. Each number is as exact as the noise.

    Attributes:
        white: The chance that the whole state is replaced by the fully mixed one.
        shrink: The factor by which each qubit's Bloch vector shrinks before readout.
        errors: The chances that readout turns 0 into 1, and 1 into 0.
    """

    white: Any
    shrink: Any
    errors: tuple[Any, Any]

    @property
    def contrast(self) -> Any:
        """The factor on each letter of a Pauli string's mean, with readout symmetrised."""
        return self.shrink * (1 - self.errors[0] - self.errors[1])

    def whitened(self, value: Any, on_mixed: Any) -> Any:
        """A mean under the white noise, from its value without it and on the mixed state."""
        return (1 - self.white) * value + self.white * on_mixed

    def damping(self, weights: Array | int) -> Array:
        """The factor on the mean of a parity of so many qubits, with readout symmetrised."""
        return np.asarray(self.whitened(np.float64(self.contrast) ** weights, np.equal(weights, 0)))

    def on_outcomes(self, chances: Array) -> Array:
        """Ideal chances [setting, outcome] under the noise, with readout symmetrised."""
        size = chances.shape[1].bit_length() - 1
        tensor, flip = chances.reshape(-1, *[2] * size), (1 - self.contrast) / 2
        for qubit in range(size if flip else 0):
            tensor = (1 - flip) * tensor + flip * np.flip(tensor, 1 + qubit)
        return np.asarray(self.whitened(tensor.reshape(chances.shape), 0.5**size))

    def numeric(self) -> Effect:
        """In floats. Symbols are refused."""
        white, shrink, zero, one = (
            as_number(as_coefficient(value)).real
            for value in (self.white, self.shrink, *self.errors)
        )
        return Effect(white, shrink, (zero, one))

    def symmetrised(self) -> Effect:
        """With the two readout errors evened out, as flipping half of the shots does."""
        mean = (self.errors[0] + self.errors[1]) / 2
        return Effect(self.white, self.shrink, (mean, mean))

    def confusion(self) -> Array:
        """[read, ideal]: the chance of each bit on one qubit, leaving white noise aside."""
        effect = self.numeric()
        (zero, one), flip = effect.errors, (1 - effect.shrink) / 2
        readout = np.array([[1 - zero, one], [zero, 1 - one]])
        return np.asarray(readout @ [[1 - flip, flip], [flip, 1 - flip]])


NO_EFFECT = Effect(0.0, 1.0, (0.0, 0.0))


def effect_of(noise: Noise) -> Effect:
    """The joint effect of all of a noise's parts."""
    white: Any = 0
    shrink: Any = 1
    zero: Any = 0
    one: Any = 0
    for part in noise.parts:
        chance = part.probability
        if part.kind == "white":
            white = white + chance - white * chance
        elif part.kind == "depolarize":
            shrink = shrink * (1 - 4 * chance / 3)
        else:
            back = chance if part.one_to_zero is None else part.one_to_zero
            zero, one = (
                zero * (1 - back) + (1 - zero) * chance,
                one * (1 - chance) + (1 - one) * back,
            )
    return Effect(white, shrink, (zero, one))
