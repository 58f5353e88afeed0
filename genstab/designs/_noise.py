"""The noise that designs are made for, and what it does to a parity."""

from genstab.states._noise import Noise, effect_of

NO_NOISE = Noise.white(0)


def usual_noise(*, local: bool) -> Noise:
    """What to design for when no noise is given, since a design for none is brittle.

    Args:
        local: Whether the tests each read a few qubits. They meet the errors of those alone, which
            are about a good device's. A test of the whole state meets the errors of all together.
    """
    return Noise.depolarize(0.005) if local else Noise.white(0.1)


def scaled_noise(num_qubits: int, errors: float, white: float = 0) -> Noise:
    """The usual noise for a kind whose scores serve only near the fidelity that they are made for.

    Args:
        num_qubits: The target's size.
        errors: The mean number of qubits that are depolarized in a shot, whatever that size.
        white: A share of white noise beside those.
    """
    local = Noise.depolarize(errors / num_qubits)
    return Noise.white(white) + local if white else local


def damping(noise: Noise | str, weight: int) -> float:
    """The factor by which a noise shrinks the mean of a parity, along whatever axes.

    Args:
        noise: Readout errors are taken to be symmetrised.
        weight: How many qubits the parity is of.

    Returns:
        The noisy mean over the ideal mean.

    Raises:
        GenstabError: If the noise cannot be read, or has symbols.

    >>> import genstab as gs
    >>> gs.designs.damping("white:0.5+readout:0.25", 2)
    0.125
    """
    return float(effect_of(Noise.parse(noise)).numeric().damping(weight))
