"""Find the ticks that write a specification's blocks. Nothing counts as found unless it writes them again."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any

from apps.survival.builder.offer import Offer
from apps.survival.builder.ticks import (
    VARY,
    Effect,
    Fixed,
    Sentinel,
    Ticks,
    may_differ_by_unit,
    pooling_choices,
    unit_of,
    write,
)
from apps.survival.engine import SENTINEL_SAMPLE_SIZE, TAG, Block, Spec, Term, parse_blocks, parse_formula
from smoltweb.common.errors import Refusal


def read_fixed(blocks: list[Block], side: str, offer: Offer) -> list[Fixed] | None:
    """None if some block is not a choice of places and years."""
    rows = []
    for block in blocks:
        where = dict(block.where)
        years = where.pop("year", ("",))
        known = [(place, place.where | place.aliases) for place in offer.places if place.side == side]
        found = [
            (place, names)
            for place, names in known
            if all(names.get(name) in levels for name, levels in where.items())
        ]
        is_whole = all({names[name] for _, names in found} == {*levels} for name, levels in where.items())
        if not (where and found and is_whole and years) or (
            "year" in block.where and {*years} - {*offer.years}
        ):
            return None
        rows += [Fixed(place, block.fixed or 0, year) for place, _ in found for year in years]
    return rows


def read_ticks(
    given: list[Any], side: str, offer: Offer, lines: list[str], spec: Spec
) -> tuple[Ticks, Sentinel | None] | None:
    """`given` are the side's blocks with formulas."""
    blocks = parse_blocks(given, side)
    terms = [term for block in blocks if block.formula for term in block.formula.terms]
    groups = [{*block.where.get("line", ())} for block in blocks if not _names(block, "line")]
    shared = [each for each in offer.branches if side == "detection" and {*each} in groups]
    effects, wanted = _effects(terms, side, offer), _meaning(blocks)
    choices, is_ml = pooling_choices(offer, side), bool(spec.ml)
    # A tag model's term may have been ticked, or be a protection.
    unticked = tuple(each for each in effects if each.covariate.name not in offer.protections[side].nuisance)
    readings = [unticked] if TAG in spec.average_over else dict.fromkeys([effects, unticked])
    sentinels = _sentinels(given, blocks, side, offer)
    for own, ways, sentinel in product(readings, product(*choices.values()), sentinels):
        # Where all other lines are alike, their block can look like that of a fork's branches.
        for sharing in (shared, *(shared[:at] + shared[at + 1 :] for at in range(len(shared)))):
            ticks = Ticks(side, dict(zip(choices, ways, strict=True)), own, sharing, is_ml)
            with suppress(Refusal):
                if not (is_ml and VARY in ways) and wanted == _meaning(
                    parse_blocks(write(ticks, offer, lines, sentinel).blocks, side)
                ):
                    return ticks, sentinel
    return None


def with_weighed(
    ticks: Ticks, marked: Any, offer: Offer, lines: list[str], test: Sentinel | None
) -> Ticks | None:
    """The ticks that also ask for the inclusion of just these terms."""
    wanted = _terms_in(marked)
    names = {name for term in wanted for name in term.variables()}
    ticks = replace(
        ticks, effects=tuple(replace(e, weighed=e.covariate.name in names) for e in ticks.effects)
    )
    written = _terms_in(write(ticks, offer, lines, test).weighed)
    return ticks if {term.key for term in written} == {term.key for term in wanted} else None


def _terms_in(texts: list[str]) -> list[Term]:
    return [term for text in texts for term in parse_formula(text, "inclusion").terms if term != Term()]


def _names(block: Block, name: str) -> bool:
    return any(name in term.variables() for term in (block.formula.terms if block.formula else ()))


def _effects(terms: list[Term], side: str, offer: Offer) -> tuple[Effect, ...]:
    unit, effects = unit_of(offer, side).split(":")[0], []
    for covariate in offer.covariates[side]:
        if own := [term for term in terms if covariate.name in term.variables()]:
            each = may_differ_by_unit(covariate) and unit in own[0].variables()
            effects.append(Effect(covariate, curved=covariate.can_curve and len(own) > 1, each=each))
    return tuple(effects)


def _sentinels(given: list[Any], blocks: tuple[Block, ...], side: str, offer: Offer) -> list[Sentinel | None]:
    for written, block in zip(given, blocks, strict=True):
        if block.priors and block.where.get("line") and side == "detection" and not offer.has_states:
            text = next(iter(written["priors"].values()))
            if found := re.fullmatch(r"sentinel\(([\d.]+)(?:, *([\d.]+))?\)", text):
                size = float(found[2] or SENTINEL_SAMPLE_SIZE)
                return [Sentinel(block.where["line"][0], float(found[1]), size)]
    return [None]


def _meaning(blocks: tuple[Block, ...]) -> list[object]:
    """Spacing and the order of terms do not matter, but the first term takes the intercept's place."""
    return [
        (
            {name: {*levels} for name, levels in block.where.items()},
            block.elsewhere,
            block.priors,
            block.formula and {term.key for term in block.formula.terms},
            block.formula and next((t.key for t in block.formula.terms if not _is_slope(t)), None),
        )
        for block in blocks
    ]


def _is_slope(term: Term) -> bool:
    return any(node.op in ("scale", "I") for node in term.factors)
