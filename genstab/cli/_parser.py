"""The commands and their options. Nothing slow to import is used here."""

import argparse
import contextlib
from collections.abc import Sequence
from typing import NoReturn

from genstab import __version__
from genstab._errors import GenstabError
from genstab.cli import _values

STATES = "chain:10, ring:12, grid:2x4, ghz:20, cluster:10, cluster:4x5, w:4, dicke:6,3"
GATES = "sqrt_swap, sqrt_iswap, iswap, cz, syc, swap:0.25, iswap:0.3"
FAMILIES = ("chain", "ring", "grid", "ghz", "cluster", "w", "dicke")
_METHODS = ["auto", "best", "paper", "sdp", "sampled", "randomized"]
_NOISES = "white:P, depolarize:P, readout:P or readout:E0,E1, or several joined by +"
_STATE_HELP = f"{STATES}; or a file: OpenQASM, Cirq JSON, .npy or a saved state"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise GenstabError(f"{message[:300]}; see {self.prog} --help")


def _add_state(parser: _Parser, name: str = "STATE", more: str = "") -> None:
    parser.add_argument("state", metavar=name, help=_STATE_HELP + more)
    _add_gate(parser)
    parser.add_argument(
        "--alpha",
        metavar="A",
        type=_values.share(one=True),
        help="assume this largest biseparable fidelity instead of proving one",
    )
    parser.add_argument(
        "--postselect",
        metavar="LIST",
        type=_values.checks,
        help="keep the shots in which flag qubits show these bits, as in 4=0,5=1",
    )


def _add_gate(parser: _Parser) -> None:
    parser.add_argument(
        "--gate", metavar="G", help=f"for chain, ring and grid: {GATES} (default: the first)"
    )


def _add_search(parser: _Parser, *, one_witness: bool = True) -> None:
    group = parser.add_argument_group("design")
    group.add_argument(
        "--max-settings",
        metavar="L",
        type=_values.whole(1),
        help="the most settings (default: 256, or the fewest found)"
        if one_witness
        else "the most settings",
    )
    group.add_argument(
        "--for-noise", metavar="NOISE", help=f"take the fewest shots under this noise: {_NOISES}"
    )
    group.add_argument(
        "--time-limit",
        metavar="SECONDS",
        type=_values.seconds,
        help="stop designing and forecasting then, with the best that is proved so far",
    )
    if not one_witness:
        return
    _add_kind(parser, _METHODS)
    group.add_argument(
        "--global-axes", action="store_true", help="give each setting one axis for all qubits"
    )
    group.add_argument(
        "--tolerance",
        metavar="P",
        type=_values.share(zero=True),
        help="take the fewest settings that tolerate this share of white noise",
    )
    group.add_argument("--terms", action="store_true", help="list the settings and Pauli terms too")


def _add_kind(parser: _Parser, methods: list[str], *, own_witness: bool = True) -> None:
    group = parser.add_argument_group("kind of witness")
    group.add_argument(
        "--claim",
        choices=["gme", "inseparable"],
        help="genuine multipartite entanglement, or the weaker full inseparability, which large "
        "and noisy states reach too (default: gme if it is within reach)",
    )
    described = {
        "auto": "choose among all kinds (the default, but for design without --device)",
        "best": "the best bound on the fidelity",
        "paper": "Algorithm 1",
        "sdp": "the best witness that can be proved",
        "sampled": "stabilizers drawn uniformly at random",
        "randomized": "any settings, for any state of up to 20 qubits",
    }
    group.add_argument(
        "--method", choices=methods, help="; ".join(f"{m}: {described[m]}" for m in methods)
    )
    if not own_witness:
        return
    group.add_argument(
        "--witness",
        metavar="FILE",
        type=_values.path,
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
        type=_values.words,
        help="each circuit's setting, as in XX,ZZ, for a file that does not say them",
    )
    group.add_argument(
        "--only-qubits",
        metavar="LIST",
        type=_values.numbers,
        help="keep these, as in 7,8,12, from 0",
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
        type=_values.path,
        help="readout counts, keyed by the bit string that was prepared",
    )
    readout.add_argument(
        "--manifest",
        metavar="FOLDER",
        type=_values.path,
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


def _add_shots(parser: _Parser, default: str | None) -> None:
    group = parser.add_argument_group("shots")
    group.add_argument(
        "--shots",
        metavar="S",
        type=_values.whole(1),
        required=default is None,
        help="for each run" if default is None else f"the total (default: {default})",
    )
    group.add_argument(
        "--correct-readout",
        action="store_true",
        help="take calibration shots too, so that the report adds corrected figures",
    )
    group.add_argument(
        "--calibration-shots",
        metavar="N",
        type=_values.whole(1),
        help="how many of those (default: what the forecast calls for)",
    )


def _add_device(parser: _Parser, purpose: str) -> None:
    group = parser.add_argument_group("device")
    group.add_argument("--device", metavar="NAME", help=f"{purpose} willow_pink, weber or rainbow")
    group.add_argument(
        "--qubits",
        metavar="LIST",
        type=_values.placement,
        help="the device's qubits in the state's order, as in '4,5 4,6' (default: by calibration)",
    )


def _add_execution(parser: _Parser) -> None:
    group = parser.add_argument_group("run")
    group.add_argument("--noise", metavar="NOISE", help=f"simulate {_NOISES}")
    group.add_argument("--seed", metavar="K", type=_values.whole(0), help="makes the run repeat")
    _add_device(parser, "simulate")


def _add_standard(parser: _Parser, *, learns: bool = True) -> None:
    group = parser.add_argument_group("verdict")
    group.add_argument(
        "--confidence",
        metavar="C",
        type=_values.share(),
        default="0.99",
        help="one-sided (default: 0.99)",
    )
    group.add_argument(
        "--preparation-error",
        metavar="Q",
        type=_values.share(zero=True),
        help="let corrected claims hold even if each qubit starts in the wrong state this often",
    )
    group.add_argument(
        "--axis-error",
        metavar="DEGREES",
        type=_values.degrees,
        help="let claims hold even if each measured axis is off by this much",
    )
    if learns:
        group.add_argument(
            "--learn",
            metavar="SHARE",
            type=_values.share(),
            help="fit the tests, and each qubit's frame, to this share of the shots, which the "
            "verdict then leaves out",
        )


def _add_output(parser: _Parser, saved: str | None, plot: str | None = None) -> None:
    group = parser.add_argument_group("output")
    if saved:
        group.add_argument(
            "-o",
            "--output",
            metavar=saved,
            type=_values.path,
            required=saved == "COUNTS",
            help=f"save the {saved.lower()} as {'JSON or .csv' if saved == 'COUNTS' else 'JSON'}",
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
    _add_standard(certify)
    _add_search(certify)
    _add_shots(certify, "what a verdict should take")
    _add_execution(certify)
    _add_output(certify, "REPORT", "the qubits and their links")

    design = command("design", "find a witness and plan its measurement")
    _add_state(design, more="; or a saved witness or plan, to show or export")
    _add_search(design)
    _add_shots(design, "what a verdict should take")
    _add_device(design, "design, place and forecast for")
    _add_output(design, "PLAN")
    design.add_argument(
        "--seed",
        metavar="K",
        type=_values.whole(0),
        help="fixes the draw of sampled stabilizers, and the order and flips of an export",
    )
    export = design.add_argument_group("export")
    export.add_argument(
        "--qasm", metavar="FOLDER", type=_values.path, help="write one OpenQASM circuit a setting"
    )
    export.add_argument(
        "--gateset",
        metavar="NAME",
        help="compile those to sqrt_iswap, sqrt_iswap_inv, cz, syc or sqrt_swap",
    )
    order = export.add_mutually_exclusive_group()
    order.add_argument(
        "--interleave",
        metavar="CIRCUITS",
        nargs="?",
        const=0,
        type=_values.whole(2),
        help="write each setting as several circuits in a mixed order, so that drift cannot pass "
        "for entanglement",
    )
    order.add_argument(
        "--flips",
        metavar="CIRCUITS",
        nargs="?",
        const=0,
        type=_values.whole(2),
        help="the same, in about this many circuits with random flips before readout, which "
        "analyze --manifest undoes (default: 1,024 or more)",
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
    _add_standard(analyze)
    _add_kind(analyze, [method for method in _METHODS if method != "paper"])
    _add_counts(analyze)
    _add_output(analyze, "REPORT", "the qubits and their links")

    frontier = command("frontier", "trade settings and shots against noise, beside Algorithm 1")
    _add_state(frontier)
    _add_search(frontier, one_witness=False)
    _add_device(frontier, "forecast the shots for")
    _add_output(frontier, None, "the curves")

    largest = command("largest", "find and show the largest state of a family")
    largest.add_argument("family", metavar="FAMILY", choices=FAMILIES, help=", ".join(FAMILIES))
    _add_gate(largest)
    largest.add_argument(
        "--max-size", metavar="N", type=_values.whole(2), help="the most qubits to try"
    )
    largest.add_argument(
        "--max-settings", metavar="L", type=_values.whole(1), help="the most settings"
    )
    largest.add_argument(
        "--time-limit",
        metavar="SECONDS",
        type=_values.seconds,
        help="for each size's design and forecast",
    )
    _add_kind(largest, _METHODS, own_witness=False)
    _add_standard(largest, learns=False)
    _add_shots(largest, None)
    _add_execution(largest)
    _add_output(largest, "REPORT", "the bound against the size")
    return parser


def parse(arguments: Sequence[str] | None) -> argparse.Namespace | None:
    """The options, or None if they asked for the help or the version, which is then printed."""
    with contextlib.suppress(SystemExit):
        return build_parser().parse_args(arguments)
    return None
