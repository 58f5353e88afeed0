"""Runs one command, and turns its result, warnings and errors into lines and an exit status."""

import contextlib
import gc
import io
import json
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from genstab._errors import GenstabError, GenstabWarning
from genstab.cli._parser import parse

BAD_INPUT = 2
INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, by default with the process's own arguments.

    Returns:
        The exit status: 0 if the job ran, whatever the verdict; 2 for bad input; 130 on Ctrl-C.

    >>> from genstab.cli import main
    >>> main(["design", "ghz:4", "--max-settings", "2", "--json"])
    {"state": "ghz:4", "qubits": 4, "alpha": 0.5, ...}
    0
    """
    # Reports use Greek letters, which a redirected stream on Windows may lack.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", GenstabWarning)
            warnings.showwarning = _show_warning
            _execute(arguments)
    except GenstabError as error:
        _say("error", error, *getattr(error, "__notes__", ()))
        return BAD_INPUT
    except MemoryError:
        _say("error", "the job ran out of memory; use fewer qubits, settings or shots")
        return BAD_INPUT
    except KeyboardInterrupt as error:
        _say("interrupted", *getattr(error, "__notes__", ["nothing was saved"]))
        return INTERRUPTED
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Python would complain again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        _say("error", error, "check that path, its permissions and the free space")
        return BAD_INPUT
    return 0


def _execute(arguments: Sequence[str] | None) -> None:
    if (options := parse(arguments)) is None:
        return
    # In a process of its own, the collector need not scan Cirq and sympy again and again.
    if arguments is None:
        gc.set_threshold(100_000)
    # Imported only now, so that help and mistyped options do not wait for Cirq.
    from genstab.cli import _commands

    if arguments is None:
        gc.freeze()

    with contextlib.redirect_stdout(sys.stderr):
        output = getattr(_commands, options.command)(options)
    print(json.dumps(output.data, allow_nan=False) if options.json else output.text, flush=True)


def _say(label: str, *parts: object) -> None:
    text = "; ".join(" ".join(str(part).split()) for part in parts)
    text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
    print(f"genstab: {label}: {text}", file=sys.stderr)


def _show_warning(message: Warning | str, *where: Any, **named: Any) -> None:
    _say("warning", message)
