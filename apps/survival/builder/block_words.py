"""Formulas, blocks and priors in words."""

from collections.abc import Sequence

from apps.survival.engine import (
    CATEGORIES,
    NEWLY_RELEASED,
    ROUTE,
    SD_SCALE,
    WEAK_COEFFICIENTS,
    Block,
    Formula,
    Node,
    Prior,
    Term,
)
from apps.survival.wording import label_of
from smoltweb.common.text import capital, listed

KNOWN_CATEGORIES = {*CATEGORIES, "species", "tag_lot", "reach_type", "state", "to_state", "occasion"}
SUBJECTS = {"survival": "survival", "detection": "detection", ROUTE: "route choice"}
USUAL_PRIORS = (WEAK_COEFFICIENTS, Prior("halfnormal", (SD_SCALE,)))
PLACES = {"line": "at", "reach": "in", "year": "in", "from": "from", "to": "to"}


def blocks_in_words(side: str, blocks: Sequence[Block], subject: str, is_ml: bool) -> list[str]:
    """`subject` names the side, as "survival per km" does."""
    sentences = []
    for block in blocks:
        where = _where(block)
        if block.fixed is not None:
            what = "the share of fish that go" if side == ROUTE and where else subject
            sentences.append(capital(" ".join(filter(None, [what, where, f"is fixed at {block.fixed:g}."]))))
            continue
        adds = block.formula and len(blocks) > 1 and _only_adds(block.formula)
        said = f"{'also ' if adds else ''}{predicate(block.formula, side, is_ml)}"
        sentences.append(capital(f"{where}, {subject} {said}." if where else f"{subject} {said}."))
    return sentences


def rest_in_words(side: str, blocks: Sequence[Block], subject: str, is_ml: bool) -> list[str]:
    """Of whatever the blocks may leave to the default model."""
    if any(block.elsewhere or not block.where for block in blocks):
        return []
    if any(block.fixed is None for block in blocks):
        return [f"Any other {SUBJECTS[side]} takes the default model."]
    return [capital(f"{'otherwise, ' if blocks else ''}{subject} {predicate(None, side, is_ml)}.")]


def _only_adds(formula: Formula) -> bool:
    return all(
        term.group
        or (term.factors and not all(_is_category(node) and node.op != "C" for node in term.factors))
        for term in formula.terms
    )


def _where(block: Block) -> str:
    if block.elsewhere:
        return "elsewhere"
    return " ".join(
        f"{PLACES[name]} {listed(levels, last='or' if name in ('from', 'to') else 'and')}"
        if name in PLACES
        else f"where {label_of(name)} is {listed(levels, last='or')}"
        for name, levels in block.where.items()
    )


def predicate(formula: Formula | None, side: str, is_ml: bool) -> str:
    """What follows "Survival" in a sentence."""
    if formula is None:
        return _default(side, is_ml)
    fixed = [term for term in formula.terms if term.factors and not term.group]
    clauses = []
    if fixed and Term() not in formula.terms:
        first = fixed[0] if _are_levels(fixed[0]) else next(filter(_are_levels, fixed), None)
        if first:
            fixed.remove(first)
            clauses.append(f"has its own value for each {_factors(first.factors, side)}")
    if fixed:
        clauses.append(f"depends on {listed(_effects(fixed, side))}")
    random = [_random(term, side) for term in formula.terms if term.group]
    if not clauses and Term() in formula.terms:
        clauses.append("has one mean" if random else "has one value")
    varies = "varies at random "
    if len(groups := [each.removeprefix(varies) for each in random if each.startswith(varies)]) > 1:
        random = [*(each for each in random if not each.startswith(varies)), varies + "; ".join(groups)]
    return ", and ".join([*clauses, *random])


def _default(side: str, is_ml: bool) -> str:
    own = {ROUTE: "share for each route", "detection": "value for each line"}.get(
        side, "value for each reach"
    )
    if is_ml:
        return f"has its own {own}, in each river, year and species"
    if side == "detection":
        return f"has its own {own}, and any rivers, years and species vary around it"
    where = "" if side == ROUTE else ", both all along the river and reach by reach"
    return f"has its own {own} and species, and any rivers and years vary around it{where}"


def _is_category(node: Node) -> bool:
    return node.op == "C" or (node.op == "name" and node.value in KNOWN_CATEGORIES)


def _are_levels(term: Term) -> bool:
    return all(_is_category(node) and not (node.op == "C" and node.value) for node in term.factors)


def _effects(terms: list[Term], side: str) -> list[str]:
    """A term and its square are one curve."""
    said = {_effect(term, side): term for term in terms}
    curves = {}
    for words, term in said.items():
        plain = Term(tuple(_squared(node) or node for node in term.factors))
        if plain != term and (straight := _effect(plain, side)) in said:
            curves[straight], curves[words] = f"{straight} (as a curve)", ""
    return [words for each in said if (words := curves.get(each, each))]


def _effect(term: Term, side: str) -> str:
    levels = [node for node in term.factors if _is_category(node)]
    others = [node for node in term.factors if not _is_category(node)]
    if len(term.factors) == 1:
        return _factor(term.factors[0], side)
    if not others:
        return f"each combination of {_factors(levels, side)}"
    effect = _factors(others, side)
    effect = f"the interaction of {effect}" if len(others) > 1 else effect
    return f"{effect} separately for each {_factors(levels, side)}" if levels else effect


def _random(term: Term, side: str) -> str:
    group = _factors(term.group, side)
    spread = f" (with a spread for each {_factors(term.by, side)})" if term.by else ""
    if term.factors:
        return f"has a slope of {_factors(term.factors, side)} that varies at random by {group}{spread}"
    return f"varies at random by {group}{spread}"


def _factors(nodes: Sequence[Node], side: str) -> str:
    return listed(_factor(node, side) for node in nodes)


def _squared(node: Node) -> Node | None:
    power = node.arguments[0] if node.op == "I" else node
    return power.arguments[0] if power.op == "^" and power.arguments[1] == Node("number", 2.0) else None


def _factor(node: Node, side: str) -> str:
    if node == Node("name", NEWLY_RELEASED):
        return "handling after release"
    if node.op == "name":
        return "route" if (side, node.value) == (ROUTE, "reach") else label_of(str(node.value), side)
    if base := _squared(node):
        return f"the square of {_factor(base, side)}"
    if node.op in ("scale", "center", "I") and node.arguments[0] == Node("name", "year"):
        return "a trend over the years"
    if node.op == "log":
        return f"the logarithm of {_factor(node.arguments[0], side)}"
    if node.op in ("scale", "center", "C", "I"):
        return _factor(node.arguments[0], side)
    return f"({node})"


def priors_in_words(sides: dict[str, Sequence[Block]]) -> list[str]:
    """One sentence, which names each prior once."""
    uses: dict[str, list[str]] = {}
    for side, blocks in sides.items():
        for block in blocks:
            for key, prior in block.priors.items():
                shown = f"{prior.family}({', '.join(f'{each:.4g}' for each in prior.arguments)})"
                uses.setdefault(shown, []).append(_prior_on(key, side, block, prior))
    said = [f"{prior} for {listed(on)}" for prior, on in uses.items()]
    return [f"Priors: {'; '.join(said)}."] if said else []


def _prior_on(key: str, side: str, block: Block, prior: Prior) -> str:
    family, is_usual = prior.family, prior in USUAL_PRIORS
    subject, where = SUBJECTS[side], _where(block)
    terms = block.formula.terms if block.formula else ()
    term = next((each for each in terms if str(each) == key.strip("`") and each != Term()), None)
    if family == "weak" and term:  # a written model has the usual priors on every term
        return f"the effects on {subject}" if is_usual else f"{_effect(term, side)} in {subject}"
    if is_usual and term:
        return f"the spreads of {subject}"
    if term and term.group:
        slope = f"the slope of {_factors(term.factors, side)} in" if term.factors else ""
        what = f"the spread by {_factors(term.group, side)} of {slope}".strip()
    elif term:
        what = f"{_effect(term, side)} in"
    else:
        kinds = {"intercept": "mean", "coefficients": "the coefficients of", "sd": "the spreads of"}
        what = kinds.get(key, f"{key} in")
    return " ".join(filter(None, [what, subject, "" if family == "weak" else where]))
