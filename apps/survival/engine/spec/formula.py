"""Parse a formula to a tree. It is user input, so no part of it is ever run as code."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

from apps.survival.engine.spec.errors import SpecError, point_at, suggest

FISH_CATEGORIES = ("river", "year", "release_group", "release_site")  # whatever their values look like
MAX_LENGTH = 2000
MAX_NESTING = 20
MAX_TERMS = 200
MAX_OPERATORS = 100
MAX_FORMED = 50_000  # terms on the way, repeats included: the work of expanding
TOO_MANY_TERMS = f"a formula may expand to at most {MAX_TERMS} terms. Each * doubles them: use + for some."

FUNCTIONS = ("I", "log", "scale", "center", "C")
COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")

_NAME = r"[^\W\d][\w.]*"
_TOKEN = re.compile(
    rf"""\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    |(?P<name>{_NAME}|`[^`]+`)
    |(?P<text>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')
    |(?P<symbol>\*\*|[=!<>]=|[-+*/^:~|(),=<>])
    |(?P<end>\Z)
    |(?P<other>.))""",
    re.VERBOSE | re.DOTALL,
)


class Token(NamedTuple):
    kind: str
    text: str
    position: int


@dataclass(frozen=True)
class Node:
    """`op` is "name", "number" or "text" (with a value), or a function or an operator (with arguments)."""

    op: str
    value: str | float = ""
    arguments: tuple["Node", ...] = ()
    position: int = field(default=0, compare=False)

    def __str__(self) -> str:
        if self.op == "name":
            return str(self.value) if re.fullmatch(_NAME, str(self.value)) else f"`{self.value}`"
        if self.op == "number":
            return repr(self.value).removesuffix(".0")
        if self.op == "text":
            return '"' + re.sub(r'(["\\])', r"\\\1", str(self.value)) + '"'
        if self.op in FUNCTIONS:
            return f"{self.op}({self.arguments[0]}{', sum' if self.value else ''})"
        parts = [f"({each})" if each.is_operator else str(each) for each in self.arguments]
        return f" {self.op} ".join(parts) if len(parts) == 2 else f"-{parts[0]}"

    @property
    def is_operator(self) -> bool:
        return bool(self.arguments) and self.op not in FUNCTIONS

    def names(self) -> Iterator["Node"]:
        if self.op == "name":
            yield self
        for argument in self.arguments:
            yield from argument.names()


@dataclass(frozen=True)
class Term:
    """A product of factors; with none, the intercept. With a `group` it is a random effect."""

    factors: tuple[Node, ...] = ()
    group: tuple[Node, ...] = ()
    by: tuple[Node, ...] = ()  # one standard deviation for each of its levels

    def __str__(self) -> str:
        factors, group, by = (":".join(map(str, part)) for part in (self.factors, self.group, self.by))
        if not group:
            return factors or "intercept"
        return f"({f'0 + {factors}' if factors else 1} | {f'gr({group}, by = {by})' if by else group})"

    @cached_property
    def key(self) -> tuple[frozenset[Node], ...]:
        """The same for a:b and b:a."""
        return frozenset(self.factors), frozenset(self.group), frozenset(self.by)

    def names(self) -> list[Node]:
        return list(self._names)

    @cached_property
    def _names(self) -> tuple[Node, ...]:
        return tuple(name for node in (*self.factors, *self.group, *self.by) for name in node.names())

    def variables(self) -> list[str]:
        return list(dict.fromkeys(str(name.value) for name in self._names))


@dataclass(frozen=True)
class Formula:
    text: str
    place: str  # where it stands in the specification
    terms: tuple[Term, ...]  # the intercept, then fixed terms by order, then random ones

    def error(self, node: Node, problem: str) -> SpecError:
        return SpecError(self.place, problem + point_at(self.text, node.position))


def parse_formula(text: str, place: str) -> Formula:
    if len(text) > MAX_LENGTH:
        raise SpecError(place, f"a formula may have at most {MAX_LENGTH} characters. Split it into blocks.")
    # A mistaken one is read again, for an error that names this place.
    return Formula(text, place, _expanded(text)[0] or _Parser(text, place).whole())


def terms_formed(text: str) -> int:
    """The work of expanding it, as far as any mistake."""
    return max(_expanded(text)[1], 1) if len(text) <= MAX_LENGTH else 1


@lru_cache(maxsize=512)
def _expanded(text: str) -> tuple[tuple[Term, ...], int]:
    """One request reads its specification many times. There are no terms if it has a mistake."""
    parser = None
    with suppress(SpecError):
        parser = _Parser(text, "")
        return parser.whole(), parser.formed
    return (), parser.formed if parser else 0


class _Parser:
    def __init__(self, text: str, place: str) -> None:
        self.text, self.place = text, place
        self.tokens = [
            Token(kind, match[kind], match.start(kind))
            for match in _TOKEN.finditer(text)
            if (kind := match.lastgroup)
        ]
        self.index = self.operators = self.formed = 0
        depth = 0
        for token in self.tokens:
            depth += (token.text == "(") - (token.text == ")")
            if token.kind == "other":
                raise self.error(f"{token.text!r} has no meaning here, or a quote is not closed.", token)
            if depth > MAX_NESTING:
                raise self.error(f"brackets may be nested at most {MAX_NESTING} deep. Take some out.", token)

    @property
    def next(self) -> Token:
        return self.tokens[self.index]

    def error(self, problem: str, token: Token | None = None) -> SpecError:
        return SpecError(self.place, problem + point_at(self.text, (token or self.next).position))

    def take(self, *texts: str) -> Token | None:
        if self.next.text not in texts:
            return None
        self.index += 1
        return self.tokens[self.index - 1]

    def expect(self, text: str) -> None:
        if not self.take(text):
            raise self.error(f'"{text}" is expected here.')

    def whole(self) -> tuple[Term, ...]:
        self.take("~")
        terms = self.sum_of_terms(intercept=True)
        if self.next.kind != "end":
            if self.next.text == "~":
                raise self.error('nothing goes before "~". Write, for example, "~ reach + year".')
            if self.next.text == "|":
                raise self.error("a random effect needs brackets, as in (1 | year).")
            raise self.error(f'"{self.next.text}" is not expected here. Join terms with +, : or *.')
        if not terms:
            raise SpecError(self.place, 'the formula has no terms. "~ 1" gives one value for all.')
        return tuple(sorted(terms, key=lambda term: (bool(term.group), len(term.factors))))

    def sum_of_terms(self, intercept: bool) -> list[Term]:
        terms = [Term()] if intercept else []
        sign = self.take("-", "+")
        while True:
            remove = bool(sign and sign.text == "-")
            if not intercept and self.next.text == ("1" if remove else "0"):
                raise self.error('"0 +" belongs at the start of the formula, outside brackets.')
            if self.take("0"):
                found, remove = [Term()], not remove
            else:
                found = [Term()] if self.take("1") else self.product()
            keys = {term.key for term in found}
            terms = [term for term in terms if term.key not in keys] if remove else self.joined(terms + found)
            if not (sign := self.take("+", "-")):
                return terms

    def joined(self, terms: Iterable[Term]) -> list[Term]:
        distinct: dict[object, Term] = {}
        for term in terms:
            distinct.setdefault(term.key, term)
            if len(distinct) > MAX_TERMS:
                raise self.error(TOO_MANY_TERMS)
        return list(distinct.values())

    def crossed(self, left: list[Term], right: list[Term], operator: Token) -> list[Term]:
        if any(term.group for term in left + right):
            raise self.error("a random effect cannot be part of an interaction. Add it with +.", operator)
        return self.joined(self.term(*a.factors, *b.factors) for a in left for b in right)

    def term(self, *factors: Node) -> Term:
        self.formed += 1
        if self.formed > MAX_FORMED:
            raise self.error(TOO_MANY_TERMS)
        return Term(tuple(dict.fromkeys(factors)))

    def product(self) -> list[Term]:
        terms = self.interaction()
        while operator := self.take("*"):
            right = self.interaction()
            terms = self.joined(terms + right + self.crossed(terms, right, operator))
        return terms

    def interaction(self) -> list[Term]:
        terms = self.bracket_or_factor()
        while operator := self.take(":"):
            terms = self.crossed(terms, self.bracket_or_factor(), operator)
        return terms

    def bracket_or_factor(self) -> list[Term]:
        if not self.take("("):
            return [self.term(self.factor())]
        terms = self.random_effects() if self.bracket_has_bar() else self.sum_of_terms(intercept=False)
        self.expect(")")
        return terms

    def bracket_has_bar(self) -> bool:
        depth = 0
        for token in self.tokens[self.index :]:
            depth += (token.text == "(") - (token.text == ")")
            if depth < 0 or (depth == 0 and token.text == "|"):
                break
        return token.text == "|"

    def random_effects(self) -> list[Term]:
        first = self.next
        effects = self.sum_of_terms(intercept=True)
        if len(effects) != 1 or effects[0].group:
            raise self.error(
                "give one random effect to each bracket, as in (1 | river) + (0 + x | river). "
                "They are then independent; correlated effects are not offered.",
                first,
            )
        self.expect("|")
        by: tuple[Node, ...] = ()
        if self.next.text == "gr" and self.tokens[self.index + 1].text == "(":
            self.index += 2
            group = self.grouping()
            if self.take(","):
                self.expect("by")
                self.expect("=")
                by = self.grouping()
            self.expect(")")
        else:
            group = self.grouping()
        return [Term(effects[0].factors, group, by)]

    def grouping(self) -> tuple[Node, ...]:
        factors = [self.factor()]
        while self.take(":"):
            factors.append(self.factor())
        return tuple(dict.fromkeys(factors))

    def factor(self) -> Node:
        token = self.next
        if token.kind != "name":
            found = f'not "{token.text}"' if token.text else "but the formula ends"
            hint = " Arithmetic goes inside I()." if token.kind == "number" else ""
            raise self.error(f"a variable is expected here, {found}.{hint}")
        self.index += 1
        if not self.take("("):
            return Node("name", token.text.strip("`"), position=token.position)
        if token.text not in FUNCTIONS:
            raise self.error(f'there is no function "{token.text}". {suggest(token.text, FUNCTIONS)}', token)
        argument, coding = self.comparison(), ""
        if token.text == "C" and self.take(","):
            self.expect(coding := "sum")
        self.expect(")")
        return Node(token.text, coding, (argument,), token.position)

    def operation(self, op: str, token: Token, *arguments: Callable[[], Node] | Node) -> Node:
        self.operators += 1
        if self.operators > MAX_OPERATORS:
            raise self.error(
                f"a formula may have at most {MAX_OPERATORS} arithmetic operators. Work it out in a column.",
                token,
            )
        return Node(op, "", tuple(each() if callable(each) else each for each in arguments), token.position)

    def chain(self, operators: tuple[str, ...], operand: Callable[[], Node]) -> Node:
        node = operand()
        while token := self.take(*operators):
            node = self.operation(token.text, token, node, operand)
        return node

    def comparison(self) -> Node:
        node = self.addition()
        if token := self.take(*COMPARISONS):
            return self.operation(token.text, token, node, self.addition)
        return node

    def addition(self) -> Node:
        return self.chain(("+", "-"), lambda: self.chain(("*", "/"), self.power))

    def power(self) -> Node:
        if token := self.take("-"):
            return self.operation("negate", token, self.power)
        node = self.operand()
        if token := self.take("^", "**"):
            return self.operation("^", token, node, self.power)
        return node

    def operand(self) -> Node:
        token = self.next
        if token.kind == "number":
            if not math.isfinite(float(token.text)):
                raise self.error("this number is too large.")
            self.index += 1
            return Node("number", float(token.text), position=token.position)
        if token.kind == "text":
            self.index += 1
            return Node("text", re.sub(r"\\(.)", r"\1", token.text[1:-1]), position=token.position)
        if self.take("("):
            node = self.comparison()
            self.expect(")")
            return node
        return self.factor()
