"""The errors and the warning that genstab raises."""


class GenstabError(ValueError):
    """Bad input. The message is one line that names the cause and the mend.

    >>> import genstab as gs
    >>> try:
    ...     gs.states.chain(5)
    ... except gs.GenstabError as error:
    ...     print(error)
    a chain of singlets needs an even number of qubits, not 5; use 4 or 6
    """


class LimitError(GenstabError):
    """The work is past a stated limit, and was refused before memory was spent on it.

    >>> import genstab as gs
    >>> try:
    ...     gs.states.chain(100).vector()
    ... except gs.LimitError as error:
    ...     print(error)
    a state vector of 100 qubits is past the limit of 24; ...
    """


class GenstabWarning(UserWarning):
    """The job ran, but something in its input deserves a look.

    >>> import warnings, genstab as gs
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", gs.GenstabWarning)  # treat doubts as errors
    """
