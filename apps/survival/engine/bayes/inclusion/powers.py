"""Read a term as powers of covariates, however it is scaled or centred: I(scale(x)^2) is x squared."""

from collections import Counter

from apps.survival.engine.design.predictor.terms import CodedTerm
from apps.survival.engine.spec.formula import Node

HIGHEST_POWER = 8


def as_power(node: Node) -> tuple[Node, int]:
    """The covariate in which a factor is a polynomial, and its degree. Any other is its own covariate."""
    if node.op in ("I", "scale", "center", "negate"):
        return as_power(node.arguments[0])
    varying = [each for each in node.arguments if any(each.names())]
    inner = [as_power(each) for each in varying]
    if len({covariate for covariate, _ in inner}) != 1:
        return node, 1
    covariate, degrees, last = inner[0][0], [degree for _, degree in inner], node.arguments[-1]
    if node.op in ("+", "-") or (node.op == "/" and last not in varying):
        return covariate, max(degrees)
    if node.op == "*":
        return covariate, sum(degrees)
    if node.op == "^" and last.op == "number" and last.value in range(1, HIGHEST_POWER + 1):
        return covariate, degrees[0] * int(last.value)
    return node, 1


def is_within(simpler: CodedTerm, other: CodedTerm) -> bool:
    """As x is within x:origin, and within I(x^2)."""
    return _powers(simpler) < _powers(other)


def _powers(coded: CodedTerm) -> Counter[tuple[str, Node]]:
    powers = Counter(
        ("category", each.node.arguments[0] if each.node.op == "C" else each.node)
        for each in coded.categories
    )
    for covariate, degree in map(as_power, coded.slopes):
        powers["number", covariate] += degree
    return powers
