"""A proof written out for a reader."""

from __future__ import annotations

from typing import TYPE_CHECKING

from genstab.states._projectors import Claim, Expression, as_weight

if TYPE_CHECKING:
    from genstab.witnesses._proof import Proof

_REASONS = {
    "sum": "adding",
    "add to both sides": "adding the same to both sides",
    "multiply both sides": "multiplying both sides",
    "chain": "chaining",
}


def is_identity(proof: Proof) -> bool:
    """Whether the two sides are equal. Their gap is positive, so its trace tells."""
    return bool(as_weight(proof.claim.left.mean() - proof.claim.right.mean()) == 0)


def _says_the_same(first: Claim, second: Claim) -> bool:
    return first.left == second.left and first.right == second.right


def short(expression: Expression) -> str:
    text = str(expression)
    return text if len(text) <= 240 else f"{text[:160]} … {text[-60:]}"


def derivation(proof: Proof) -> str:
    """The numbered steps, without those that say nothing."""
    numbers: dict[Proof, int] = {}
    lines: list[str] = []
    for step in proof._steps(lambda premise: not is_identity(premise)):
        used = [premise for premise in step._premises if premise in numbers]
        if len(used) == 1 and _says_the_same(step.claim, used[0].claim):
            numbers[step] = numbers[used[0]]
        elif not is_identity(step):
            numbers[step] = len(lines) + 1
            rule = "add to both sides" if step._rule == "sum" and len(used) == 1 else step._rule
            sources = ", ".join(f"({numbers[premise]})" for premise in used)
            sides = f"{short(step.claim.left)} >= {short(step.claim.right)}"
            reason = f"{_REASONS.get(rule, rule)}{sources and ': '}{sources}"
            lines.append(f"({numbers[step]}) {sides}\n    by {reason}")
    if is_identity(proof):
        return f"Both sides are {short(proof.claim.left)}."
    return "\n".join(lines)
