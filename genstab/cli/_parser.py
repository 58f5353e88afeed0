"""The commands and their options. Nothing slow to import is used here."""

import argparse
import contextlib
import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NoReturn

from genstab import __version__
from genstab._errors import GenstabError

STATES = "chain:10, ring:12, grid:2x4, ghz:20, cluster:10, cluster:4x5, w:4, dicke:6,3"
GATES = "sqrt_swap, sqrt_iswap, iswap, cz, syc, swap:0.25, iswap:0.3"
_NOISES = "white:P, depolarize:P, readout:P or readout:E0,E1, or several joined by +"
_STATE_HELP = f"{STATES}; or a file: OpenQASM, Cirq JSON, .npy or a saved state"

_DECIMAL = r"(\d{1,30}\.?\d{0,30}|\.\d{1,30})([eE][+-]?\d{1,2})?"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise GenstabError(f"{message[:300]}; see {self.prog} --help")


def _whole(least: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        digits = re.sub(r"(?<=\d)[_,](?=\d{3}(?!\d))", "", text)
        number = Decimal(digits) if re.fullmatch(_DECIMAL, digits) else None
        if number is None or number != int(number) or number < least:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of {least} or more")
        return int(number)

    return read


def number(text: str) -> Fraction | None:
    """A decimal or a fraction such as 5/8, exactly; None if the text is neither."""
    if re.fullmatch(rf"[+-]?({_DECIMAL}|\d{{1,30}}/[1-9]\d{{0,30}})", text):
        return Fraction(text)
    return None


def _share(*, zero: bool = False, one: bool = False) -> Callable[[str], Fraction]:
    def read(text: str) -> Fraction:
        value = number(text)
        if value is None or not (0 < value < 1 or (zero and value == 0) or (one and value == 1)):
            raise argparse.ArgumentTypeError(f"{text!r} is not a number between 0 and 1")
        return value

    return read


def _seconds(text: str) -> float:
    if (value := number(text)) is None or value <= 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive number of seconds")
    return float(value)


def _path(text: str) -> str:
    if not text:
        raise argparse.ArgumentTypeError("the name is empty")
    return text


def _placement(text: str) -> list[tuple[int, int]]:
    qubit = r"q?\(?\s*(\d{1,4})\s*[,_]\s*(\d{1,4})\s*\)?"
    if not re.fullmatch(r"[\s,;]*", re.sub(qubit, "", text)) or not re.search(qubit, text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of row,column, as in '4,5 4,6'")
    return [(int(row), int(column)) for row, column in re.findall(qubit, text)]


def _words(text: str) -> list[str]:
    return re.split(r"[\s,;]+", text.strip())


def _numbers(text: str) -> list[int]:
    return list(map(_whole(0), _words(text)))


def _checks(text: str) -> dict[int, int]:
    found = [re.fullmatch(r"([0-9]{1,6})=([01])", word) for word in _words(text)]
    checks = {int(match[1]): int(match[2]) for match in found if match}
    if len(checks) < len(found):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of qubit=bit, as in 4=0,5=1")
    return checks


def _add_state(parser: _Parser, name: str = "STATE", more: str = "") -> None:
    parser.add_argument("state", metavar=name, help=_STATE_HELP + more)
    parser.add_argument(
        "--gate", metavar="G", help=f"for chain, ring and grid: {GATES} (default: the first)"
    )
    parser.add_argument(
        "--alpha",
        metavar="A",
        type=_share(one=True),
        help="assume this largest biseparable fidelity instead of proving one",
    )


def _add_search(parser: _Parser, *, one_witness: bool = True) -> None:
    group = parser.add_argument_group("design")
    group.add_argument(
        "--max-settings",
        metavar="L",
        type=_whole(1),
        help="the most settings" + " (default: 256, or the fewest found)" * one_witness,
    )
    group.add_argument(
        "--for-noise", metavar="NOISE", help=f"take the fewest shots under this noise: {_NOISES}"
    )
    group.add_argument(
        "--time-limit",
        metavar="SECONDS",
        type=_seconds,
        help="stop searching then, with the best that is proved so far",
    )
    if not one_witness:
        return
    _add_kind(parser, ["best", "paper", "sdp", "sampled"])
    group.add_argument(
        "--global-axes", action="store_true", help="give each setting one axis for all qubits"
    )
    group.add_argument(
        "--tolerance",
        metavar="P",
        type=_share(zero=True),
        help="take the fewest settings that tolerate this share of white noise",
    )
    group.add_argument("--terms", action="store_true", help="list the settings and Pauli terms too")


def _add_kind(parser: _Parser, methods: list[str]) -> None:
    group = parser.add_argument_group("kind of witness")
    group.add_argument(
        "--claim",
        choices=["gme", "inseparable"],
        help="genuine multipartite entanglement, or the weaker full inseparability, which deep "
        "and two-dimensional states reach too (default: gme if a witness of it fits)",
    )
    group.add_argument(
        "--method",
        choices=methods,
        help="best: the best bound on the fidelity (default); sdp: the best witness that can be "
        "proved; sampled: stabilizers drawn uniformly at random"
        + "; paper: Algorithm 1"
        * ("paper" in methods),
    )
    group.add_argument(
        "--witness",
        metavar="FILE",
        type=_path,
        help='your own W, as JSON: {"XYY": coefficient, ...}',
    )
    group.add_argument(
        "--assume-witness", action="store_true", help="use it even if it cannot be proved"
    )


def _add_counts(parser: _Parser) -> None:
    group = parser.add_argument_group("counts")
    group.add_argument(
        "--bit-order",
        choices=["big", "little"],
        help="little if the first qubit comes last in an outcome, as in Qiskit (default: big)",
    )
    group.add_argument(
        "--settings",
        metavar="LIST",
        type=_words,
        help="each circuit's setting, as in XX,ZZ, for a file that does not say them",
    )
    group.add_argument(
        "--only-qubits", metavar="LIST", type=_numbers, help="keep these, as in 7,8,12, from 0"
    )
    group.add_argument(
        "--postselect",
        metavar="LIST",
        type=_checks,
        help="keep the shots in which check qubits show these bits, as in 4=0,5=1",
    )
    group.add_argument(
        "--separate-runs",
        action="store_true",
        help="declare that settings with I were not cut from the same shots",
    )
    readout = parser.add_argument_group("readout")
    readout.add_argument(
        "--calibration",
        metavar="FILE",
        type=_path,
        help="readout counts, keyed by the bit string that was prepared",
    )
    readout.add_argument(
        "--manifest",
        metavar="FOLDER",
        type=_path,
        help="the export from design --flips whose results COUNTS holds",
    )
    readout.add_argument(
        "--symmetrised",
        nargs="?",
        const="random",
        choices=["random", "global", "no"],
        help="declare flips before readout, undone in the counts: of each qubit and shot at "
        "random, of all qubits in half of the shots, or none",
    )
    readout.add_argument(
        "--correct-readout",
        action="store_true",
        help="insist on corrected figures, which need a calibration",
    )


def _add_shots(parser: _Parser, default: str) -> None:
    group = parser.add_argument_group("shots")
    group.add_argument(
        "--shots", metavar="S", type=_whole(1), help=f"the total (default: {default})"
    )
    group.add_argument(
        "--correct-readout",
        action="store_true",
        help="take calibration shots too, so that the report adds corrected figures",
    )


def _add_execution(parser: _Parser) -> None:
    group = parser.add_argument_group("run")
    group.add_argument("--noise", metavar="NOISE", help=f"simulate {_NOISES}")
    group.add_argument("--device", metavar="NAME", help="simulate willow_pink, weber or rainbow")
    group.add_argument(
        "--qubits",
        metavar="LIST",
        type=_placement,
        help="the device's qubits in the state's order, as in '4,5 4,6' (default: by calibration)",
    )
    group.add_argument("--seed", metavar="K", type=_whole(0), help="makes the run repeat")


def _add_confidence(parser: _Parser) -> None:
    parser.add_argument(
        "--confidence", metavar="C", type=_share(), default="0.99", help="one-sided (default: 0.99)"
    )
    parser.add_argument(
        "--learn",
        metavar="SHARE",
        type=_share(),
        help="fit link tests to this share of the shots, which the verdict then leaves out",
    )


def _add_output(parser: _Parser, saved: str | None, plot: str | None = None) -> None:
    group = parser.add_argument_group("output")
    if saved:
        group.add_argument(
            "-o",
            "--output",
            metavar=saved,
            type=_path,
            required=saved == "COUNTS",
            help=f"save the {saved.lower()} as JSON" + ", or as .csv" * (saved == "COUNTS"),
        )
        group.add_argument("--overwrite", action="store_true", help="replace whatever is there")
    if plot:
        group.add_argument("--plot", metavar="FILE", help=f"draw {plot} (.png, .svg or .pdf)")
    group.add_argument("--json", action="store_true", help="print one JSON object")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="genstab",
        description="Design proved entanglement witnesses, run them, and judge the counts.",
        epilog="example: genstab certify chain:10 --noise white:0.03 --shots 50000",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"genstab {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, summary: str) -> _Parser:
        description = f"{summary[0].upper()}{summary[1:]}."
        return commands.add_parser(name, help=summary, description=description, allow_abbrev=False)

    certify = command("certify", "design, run and analyze in one go")
    _add_state(certify)
    _add_confidence(certify)
    _add_search(certify)
    _add_shots(certify, "what a verdict should take")
    _add_execution(certify)
    _add_output(certify, "REPORT", "the qubits and their links")

    design = command("design", "find a witness and plan its measurement")
    _add_state(design, more="; or a saved witness or plan, to show or export")
    _add_search(design)
    _add_shots(design, "what a verdict should take")
    _add_output(design, "PLAN")
    design.add_argument(
        "--seed",
        metavar="K",
        type=_whole(0),
        help="fixes the draw of sampled stabilizers, and of --flips",
    )
    export = design.add_argument_group("export")
    export.add_argument(
        "--qasm", metavar="FOLDER", type=_path, help="write one OpenQASM program a setting"
    )
    export.add_argument(
        "--gateset",
        metavar="NAME",
        help="compile those to sqrt_iswap, sqrt_iswap_inv, cz, syc or sqrt_swap",
    )
    export.add_argument(
        "--flips",
        metavar="PROGRAMS",
        nargs="?",
        const=0,
        type=_whole(2),
        help="write about this many programs with random flips before readout, which analyze "
        "--manifest undoes (default: 1,024 or more)",
    )

    run = command("run", "take a plan's shots on a simulator; the same command resumes")
    run.add_argument("plan", metavar="PLAN", help="from genstab design -o PLAN")
    _add_shots(run, "the plan's")
    _add_execution(run)
    run.add_argument(
        "--no-flips",
        dest="symmetrise",
        action="store_false",
        help="simulate a laboratory that does not even out its readout errors",
    )
    _add_output(run, "COUNTS")

    analyze = command("analyze", "judge measured counts")
    _add_state(analyze, "STATE|PLAN", "; or a saved witness or plan")
    analyze.add_argument("counts", metavar="COUNTS", help="CSV or JSON")
    _add_confidence(analyze)
    _add_kind(analyze, ["best", "sdp", "sampled"])
    _add_counts(analyze)
    _add_output(analyze, "REPORT", "the qubits and their links")

    frontier = command("frontier", "trade settings and shots against noise, beside Algorithm 1")
    _add_state(frontier)
    _add_search(frontier, one_witness=False)
    _add_output(frontier, None, "the curves")
    return parser


def parse(arguments: Sequence[str] | None) -> argparse.Namespace | None:
    """The options, or None if they asked for the help or the version, which is then printed."""
    with contextlib.suppress(SystemExit):
        return build_parser().parse_args(arguments)
    return None
