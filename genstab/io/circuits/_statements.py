"""OpenQASM text as a tree of statements, each parsed by the language's reference parser.

That parser takes milliseconds for a statement, knows only version 3, and does not say what is
wrong. So it is given one statement at a time, with the names and numbers blanked out: a file has
few different shapes, and each is parsed once.
"""

from __future__ import annotations

import contextlib
import functools
import io
import re
from collections.abc import Iterator
from typing import Any

import attrs
import openqasm3
from openqasm3 import ast

from genstab._errors import GenstabError, LimitError
from genstab.gates._operations import check_operations
from genstab.io._disk import located
from genstab.measurement._outcomes import brief

MAX_NESTING = 50
MAX_SHAPE_LENGTH = 20_000
MAX_BRACKETS = 200

_COMMENT = re.compile(r"//.*|/\*(?s:.*?)(?:\*/|\Z)")
_DIRECTIVE = re.compile(r"(?:#\s*pragma|pragma(?=\s)|@(?=\w)).*")
_SPACE = re.compile(r"\s*")
_END = re.compile(r"(?P<set>(?:\bin|[\[=])\s*\{[^;]*?\}(?!\s*[,}]))|[;{}]")
_PULSES = re.compile(r"(defcal|cal)\b[^;]*\{")
_TOKEN = re.compile(
    r'(?P<fixed>"[^"]*")|(?P<name>\$\d+|[^\W\d]\w*)|(?P<based>0[xXbo][\da-fA-F_]+)'
    r"|(?P<number>(?:\d[\d_]*\.?[\d_]*|\.\d[\d_]*)(?:[eE][+-]?\d+)?)"
    r"(?P<unit> ?(?:dt|[nuµm]?s|im)\b)?"
)
_VERSION_2_WORDS = {"include", "qreg", "creg", "gate", "measure", "reset", "barrier", "if"}
_TYPES = {"qubit", "bit", "bool", "int", "uint", "float", "angle", "complex", "array"}
_WORDS = {
    *(*_VERSION_2_WORDS, *_TYPES, "duration", "stretch", "durationof", "delay", "box", "let"),
    *("const", "input", "output", "readonly", "mutable", "extern", "def", "return", "end", "nop"),
    *("for", "in", "while", "break", "continue", "else", "switch", "case", "default"),
    *("ctrl", "negctrl", "inv", "pow", "gphase", "true", "false"),
}
_DIALECTS = [
    (re.compile(r"^for (\w+) in\b"), r"for int \1 in"),  # as drafts of version 3 had it
    (re.compile(r"(?i)^include\b"), "include"),
    (re.compile(r"(?i)^gphase\b"), "gphase"),
    (re.compile(r"^delay ?\[[^\]]*\] ?(?=[\w$]|$)"), "barrier "),
    (re.compile(r"([(,*/-] ?|\+ )\+"), r"\1"),  # The grammar has no unary plus.
]
_ONLY_IN_VERSION_3 = re.compile(
    r"stdgates\.inc|\b(?:u?int|float|angle)(?:\[\w+\])?\s+\w+\s*(?:=|in\b)"
)
_JUMP = re.compile(r"\b(break|continue|return)\b")


@attrs.frozen
class Statement:
    """A parsed statement, with the blocks that belong to it. A pragma is text, and has no node."""

    line: int
    text: str
    node: ast.QASMNode | None
    body: list[Statement] = attrs.Factory(list)
    otherwise: list[Statement] = attrs.Factory(list)


def version_of(text: str) -> int:
    """2 or 3. A file that does not say is taken for 2 if it declares registers as 2 does."""
    text = _COMMENT.sub("", text[:100_000])
    if match := re.match(r"(?i)\s*OPENQASM\s*([23])", text):
        return int(match[1])
    return 2 if re.search(r"\bqreg\b", text) and not _ONLY_IN_VERSION_3.search(text) else 3


def parse(text: str, version: int) -> list[Statement]:
    check_operations(text.count(";") // 2)  # leaves room for barriers and measurements
    blocks: list[list[Statement]] = [[]]
    for line, piece, end in _pieces(text):
        with located(f"line {line}"):
            block = blocks[-1]
            if match := re.match(r"else\b ?(?=[^\W\d]|$)", piece):
                block, piece = _open_else(block), piece[match.end() :]
            if end == "\n":
                block.append(Statement(line, piece, None))
            elif piece and not re.fullmatch(r"(?i)OPENQASM ?[23](\.\d)?", piece):
                block.append(_statement(line, piece, _node(piece, end == "{", version)))
                while end == "{" and block:
                    block = block[-1].body
            if end == "{":
                if len(blocks) > MAX_NESTING:
                    raise LimitError(f"blocks nest deeper than the limit of {MAX_NESTING}")
                blocks.append(block)
            elif end == "}":
                blocks.pop()
                if not blocks:
                    raise GenstabError("a } closes nothing; remove it")
    if len(blocks) > 1:
        raise GenstabError("a { is never closed, so the file is cut off; copy it again")
    return blocks[0]


def _pieces(text: str) -> Iterator[tuple[int, str, str]]:
    """Each statement's line, its text with single spaces, and the character that ends it."""
    text = _COMMENT.sub(lambda comment: " " + "\n" * comment[0].count("\n"), text)
    line, counted, start = 1, 0, 0
    while (space := _SPACE.match(text, start)) and (start := space.end()) < len(text):
        line, counted = line + text.count("\n", counted, start), start
        if directive := _DIRECTIVE.match(text, start):
            start = directive.end()
            yield line, " ".join(directive[0].split()), "\n"
            continue
        if _PULSES.match(text, start):
            raise GenstabError(
                f"line {line}: the file defines gates by pulses, whose action genstab cannot "
                "know; remove the `cal` and `defcal` blocks, and use standard gates"
            )
        if (end := next((m for m in _END.finditer(text, start) if not m["set"]), None)) is None:
            raise GenstabError(
                f"line {line}: {brief(text[start:].strip())} has no semicolon; "
                "add it, or copy the file again if it is cut off"
            )
        yield line, " ".join(text[start : end.start()].split()), end[0]
        start = end.end()


def _open_else(block: list[Statement]) -> list[Statement]:
    """The empty else-block of the innermost `if` at the end of a chain of them."""
    while block and isinstance(block[-1].node, ast.BranchingStatement):
        inner = block[-1].body
        if inner and inner[-1].text == block[-1].text and hasattr(inner[-1].node, "if_block"):
            raise GenstabError("it is unclear which `if` this `else` belongs to; add braces")
        if not (block := block[-1].otherwise):
            return block
    raise GenstabError("an `else` follows no `if`; check the braces")


def _statement(line: int, text: str, node: ast.QASMNode) -> Statement:
    """A body without braces comes from the parser, inside the node."""
    inner = getattr(node, "block", None) or getattr(node, "if_block", [])
    return Statement(line, text, node, [_statement(line, text, item) for item in inner])


def _node(text: str, opens: bool, version: int) -> ast.QASMNode:
    if text.upper().startswith("OPENQASM"):
        raise GenstabError(
            f"{brief(text)} is not supported; use OpenQASM 2 or 3, and end it with ;"
        )
    if re.match(r"(switch|defcalgrammar)\b ?[(\"]", text):
        raise GenstabError(f"{brief(text)} is not supported; use `if`, and standard gates")
    source = text.replace("^", "**") if version == 2 else text
    if source.startswith("opaque "):
        source, opens = f"gate{source[6:]}", True
    for pattern, standard in _DIALECTS:
        source = pattern.sub(standard, source)
    # Version 2 lets a register or a gate be called `in` or `delay`.
    first = source.partition(" ")[0].partition("[")[0]
    for words in (_WORDS, _VERSION_2_WORDS | (_WORDS & {first}), _VERSION_2_WORDS):
        shape, values = _blanked(source, words)
        if (node := _parsed(shape + ("{}" if opens else ";"))) is not None:
            filled: ast.QASMNode = _filled(node, values)
            return filled
    raise GenstabError(
        f"{brief(text)} is not a known gate or statement; "
        "check its commas and brackets, and that a semicolon ends each statement"
    )


def _blanked(text: str, words: set[str]) -> tuple[str, list[Any]]:
    """The text with each name and number replaced by its place, from 1, in the list."""
    values: list[Any] = [None]

    def blank(match: re.Match[str]) -> str:
        if match["fixed"] or match[0] in words:
            return match[0]
        if match["unit"]:
            return f"1{match['unit']}"
        try:
            if match["name"]:
                values.append(match[0])
                return f" n{len(values) - 1} "
            whole = match["based"] or match[0].replace("_", "").isdigit()
            values.append(int(match[0], 0 if match["based"] else 10) if whole else float(match[0]))
        except ValueError:
            raise GenstabError(f"{brief(match[0])} is not a number of a usable size") from None
        return f" {len(values) - 1} "

    return _TOKEN.sub(blank, text), values


@functools.lru_cache(maxsize=4096)
def _parsed(shape: str) -> ast.QASMNode | None:
    if re.fullmatch(r"barrier(?: +n\d+ +(?:\[ +\d+ +\] *)?[,;])+", shape):
        return ast.QuantumBarrier([])  # It may list a whole device, and does nothing.
    if len(shape) > MAX_SHAPE_LENGTH or shape.count("(") > MAX_BRACKETS:
        raise LimitError("the statement has too many parts or brackets; split it")
    jumps = _JUMP.search(shape)
    source = f"def f() {{ while (true) {{ {shape} }} }}" if jumps else shape
    try:
        with contextlib.redirect_stderr(io.StringIO()):  # ANTLR prints its complaints too
            nodes: Any = openqasm3.parse(source).statements
    except openqasm3.parser.QASM3ParsingError:
        return None
    except RecursionError:
        raise LimitError("the statement nests too deeply; simplify it") from None
    nodes = nodes[0].body[0].block if jumps else nodes
    return nodes[0] if len(nodes) == 1 else None


def _filled(node: Any, values: list[Any]) -> Any:
    if isinstance(node, list | tuple):
        return [_filled(item, values) for item in node]
    if isinstance(node, ast.Identifier):
        return ast.Identifier(values[int(node.name[1:])])
    if isinstance(node, ast.IntegerLiteral):
        value = values[node.value]
        return ast.IntegerLiteral(value) if isinstance(value, int) else ast.FloatLiteral(value)
    if isinstance(node, ast.QuantumPhase):  # a gate like any other, on no qubits
        modifiers, angles, qubits = _filled([node.modifiers, [node.argument], node.qubits], values)
        return ast.QuantumGate(modifiers, ast.Identifier("gphase"), angles, qubits)
    if isinstance(node, ast.QASMNode):
        parts = {k: v for k, v in vars(node).items() if k not in ("span", "annotations")}
        return type(node)(**{key: _filled(part, values) for key, part in parts.items()})
    return node
