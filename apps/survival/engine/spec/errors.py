"""Refusals of a specification: where the mistake is, and the nearest right name."""

from collections.abc import Iterable
from difflib import get_close_matches

from smoltweb.common.errors import Refusal
from smoltweb.common.text import some_of

LONGEST_MESSAGE = 3000  # it may quote whatever was pasted in


class SpecError(Refusal):
    """`place` is the path of a key, such as `survival[1].priors`."""

    def __init__(self, place: str, problem: str) -> None:
        self.place, self.problem = place, problem
        text, half = f"{place}: {problem}", LONGEST_MESSAGE // 2
        super().__init__(text if len(text) <= LONGEST_MESSAGE else f"{text[:half]} … {text[-half:]}")


class MissingValues(Refusal):
    """Some fish lack a value of `variable`, which the model needs."""

    def __init__(self, variable: str, message: str) -> None:
        self.variable = variable
        super().__init__(message)


def suggest(name: str, known: Iterable[str]) -> str:
    known = list(known)
    by_lower = {each.lower(): each for each in known}
    near = get_close_matches(name.lower(), by_lower, n=1, cutoff=0.6)
    near = near or [each for each in by_lower if len(name) > 2 and name.lower() in each]
    guess = f'Did you mean "{by_lower[near[0]]}"? ' if near else ""
    return f"{guess}Choose from: {some_of(known, 20)}." if known else "There is none to choose from."


def point_at(text: str, position: int) -> str:
    """The text, with a caret under one of its characters."""
    start = max(position - 60, 0)
    shown = " ".join(text[start : position + 40].splitlines())
    return f"\n  {shown}\n  {' ' * (position - start)}^"
