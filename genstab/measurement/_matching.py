"""Which setting each circuit of a Qiskit result measured, and which bits hold the outcome."""

import re
import warnings
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np

from genstab._errors import GenstabError, GenstabWarning
from genstab.algebra._settings import Setting, as_setting
from genstab.algebra._table import Array
from genstab.measurement._outcomes import Outcomes, brief
from genstab.measurement._qiskit import Experiment
from genstab.measurement._reading import read_each
from genstab.states._state import State, flagged_of


def outcomes_by_setting(
    circuits: Sequence[Experiment], settings: Any, register: str | None
) -> Iterable[tuple[Setting, Outcomes]]:
    """`settings` is a list, a plan, or None for the circuits' names."""
    pairs = [
        (with_flags(setting, settings, _widths(circuit)), circuit)
        for setting, circuit in zip(settings_for(circuits, settings), circuits, strict=True)
    ]
    # A register that is all zeros in one circuit may still be the one with the outcomes.
    written = {name for c in circuits for name, bits in c.registers.items() if bits.any()}
    return read_each(
        pairs, lambda c, taken: (outcome_bits(c, taken, register, written), c.seen), "big"
    )


def listed_settings(given: Any) -> list[Setting]:
    """From a plan, a list of settings, or one setting as a string."""
    listed = getattr(given, "settings", given)
    listed = [listed] if isinstance(listed, str) else listed
    if not isinstance(listed, Iterable):
        raise GenstabError(f"{brief(given)} is not a plan or a list of settings; give one")
    return [as_setting(setting, unread=True) for setting in listed]


def check_no_list(given: Any) -> None:
    """For data that say their settings. A plan may come with them, and is not needed."""
    if given is not None and not hasattr(given, "settings"):
        raise GenstabError("the file says its own settings; leave the list of settings out")


def with_flags(setting: Setting, given: Any, widths: Collection[int]) -> Setting:
    """A post-selected plan's setting, with Z on its flags if the outcomes are that wide."""
    state = getattr(given, "state", None)
    flagged = flagged_of(state) if isinstance(state, State) else None
    if flagged and len(setting) == len(flagged.data) and flagged.whole.num_qubits in widths:
        return flagged.setting(setting)
    return setting


def _widths(circuit: Experiment) -> set[int]:
    """Those of each register, and of all together."""
    sizes = [bits.shape[1] for bits in circuit.registers.values()]
    return {sum(sizes), *sizes}


def settings_for(circuits: Sequence[Experiment], given: Any) -> list[Setting]:
    """The user's list comes first, then the circuits' names, then the plan's order."""
    if any(circuit.name.startswith("genstab") for circuit in circuits):
        raise GenstabError(
            "these circuits are from an export with flips, which must be undone; "
            "read the results with the list that was exported with them"
        )
    named = list(map(_named_setting, circuits))
    # A word that all circuits share, as in "XY_model", tells them apart no more than none.
    shared = len(named) > len(set(named)) == 1 and any(c.name != named[0] for c in circuits)
    telling = all(named) and not shared
    if telling and (given is None or hasattr(given, "settings")):
        return list(filter(None, named))
    if given is None:
        raise GenstabError(
            f"the {len(circuits)} circuit(s) are not named after their settings (such as XXZ, "
            "first qubit first); give the plan, or list the settings (--settings, or settings=)"
        )
    settings = listed_settings(given)
    if len(settings) != len(circuits):
        raise GenstabError(
            f"the result has {len(circuits)} circuit(s) for {len(settings)} setting(s); give one "
            "setting for each circuit, in order (--settings, or settings= in Python)"
        )
    if telling and named != settings:
        name, setting = next(
            pair for pair in zip(named, settings, strict=True) if pair[0] != pair[1]
        )
        warnings.warn(
            f"the circuit named {brief(name)} is read as the setting {brief(setting)}, as listed; "
            "check the order of the settings",
            GenstabWarning,
            stacklevel=4,
        )
    return settings


def _named_setting(circuit: Experiment) -> str | None:
    """The one word of the name that is a setting for the circuit's bits."""
    widths = _widths(circuit)
    words = {
        word.upper()
        for word in re.findall(r"(?i)(?<![a-z])[IXYZ]*[XYZ]I*(?![a-z])", circuit.name[:20_000])
        if {len(word), len(word.upper().replace("I", ""))} & widths
        or (not circuit.sized and len(word) > max(widths))
    }
    return words.pop() if len(words) == 1 else None


def outcome_bits(
    circuit: Experiment, taken: Array, register: str | None = None, written: Collection[str] = ()
) -> Array:
    """All registers in turn, if they fit the qubits; or else the one register that does."""
    registers, widths = circuit.registers, {len(taken), int(taken.sum())}
    if register is not None:
        if register not in registers:
            raise GenstabError(f"there is no register {brief(register)}; use one of {[*registers]}")
        registers = {register: registers[register]}
    bits = np.hstack(list(registers.values()))
    if not circuit.sized:
        if len(registers) > 1 or not taken.all():
            raise GenstabError(
                "the result does not say how many bits each register has; read it in Python with "
                "Qiskit, and give that to Counts.from_qiskit"
            )
        bits = np.pad(bits, [(0, 0), (0, max(0, len(taken) - bits.shape[1]))])
    if bits.shape[1] in widths:
        return bits
    fitting = [name for name, part in registers.items() if part.shape[1] in widths]
    # `measure_all` adds the register "meas", and leaves any that the circuit had unused.
    used = [name for name in fitting if name in ("meas", *written) or registers[name].any()]
    if len(fitting) == 1 or len(used) == 1:
        return registers[(used or fitting)[0]]
    sizes = {name: part.shape[1] for name, part in registers.items()}
    mend = (
        "name one with Counts.from_qiskit(..., register=)"
        if fitting
        else "list settings with a letter for each bit"
    )
    raise GenstabError(
        f"the setting has {len(taken)} qubits and the classical registers are {brief(sizes)}; "
        f"{mend}"
    )
