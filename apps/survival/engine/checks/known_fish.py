"""Checks against the fish known to have passed: lines that heard nobody, and estimates that are too low."""

import numpy as np
from scipy.special import betainc

from apps.survival.engine.checks.verdicts import check, fish_of, with_levels
from apps.survival.engine.design.model import Model
from apps.survival.engine.design.variables import SPECIES
from apps.survival.engine.estimands.quantities import COHORT_SURVIVAL
from apps.survival.engine.estimands.result_types import Check, Estimate
from smoltweb.common.text import counted

LEVEL = 0.01  # at most the chance that each check fails where the model is right
POOR_LINE = 0.5  # a working line may hear this share of what is usual
SLIGHT = 0.01  # of survival
LEAST_SHARE = 0.02  # a fish that the line was less able to hear is not counted
MOST_NAMED = 3


def check_silent_lines(model: Model) -> Check | None:
    """By river and year. A fit takes such a line for a deaf one, or its reach for a total kill."""
    steps, data, river = model.steps, model.data, model.data.river
    names = [name for name in model.variables.cohort_names if name != SPECIES]
    is_open = steps.listening & steps.arrival
    for side in ("survival", "detection"):
        is_open &= model.rows.fixed[model.row_of_step[side]] != 0
    # Fish count as far as the line could have heard them.
    share, counts = np.ones(len(steps)), steps.heard
    if model.exposure:
        at = steps.fish, river.ends[steps.reach]
        share, counts = model.exposure.share[at], model.exposure.heard[at]
        is_open &= (share >= LEAST_SHARE) | steps.heard
    is_pending = np.zeros(data.marks.shape, bool)
    for index, animal in enumerate(data.animals):
        for line in set(animal.pending).intersection(data.lines) if animal.pending else ():
            is_pending[index, data.lines.index(line)] = True
    is_open &= ~is_pending[steps.fish, steps.line]
    known = steps.by_place(steps.at_line, False)
    if steps.forked:
        known = steps.traced.passed
    # Nobody need take a route, so a fish at a fork is not bound for either line.
    is_bound = (known[steps.fish, river.starts[steps.reach]] | (steps.position == 0)) & ~river.is_route[
        steps.reach
    ]
    chosen = np.flatnonzero(is_open & (is_bound | steps.at_line))
    if data.states or not len(chosen):
        return None
    key = model.variables.kinds(names)[steps.fish[chosen]] * len(data.lines) + steps.line[chosen]
    _, first, cell = np.unique(key, return_index=True, return_inverse=True)
    examples, freq = chosen[first], steps.freq[chosen]
    tallied = steps.heard, counts, steps.at_line, is_bound, share * steps.at_line, share
    heard, counted_heard, passed, bound, audible, due = (
        np.bincount(cell, freq * each[chosen]) for each in tallied
    )
    lines = steps.line[examples]

    def chance_of_none(fish: np.ndarray) -> np.ndarray:
        """At the study's rate of hearing such fish, or the line's in other years if that is lower."""
        hits, tries = (np.bincount(lines, each * (heard > 0)) for each in (counted_heard, fish))
        usual = min(hits.sum() / max(tries.sum(), 1), 1)
        rates = np.minimum(np.divide(hits, tries, out=np.ones(len(hits)), where=tries > 0), usual)
        return (1 - POOR_LINE * rates[lines]) ** fish

    chances = np.minimum(chance_of_none(audible), chance_of_none(due))
    silent = np.flatnonzero((heard == 0) & (chances < LEVEL / len(chances)))
    if not len(silent):
        return check("silent_lines", True, "No line heard nobody where many fish were due.")
    sentences = []
    for index in silent[np.argsort(chances[silent], kind="stable")][:MOST_NAMED]:
        step = examples[index]
        fish = fish_of(model, names, steps.fish[[step]])
        but = (
            f"{int(passed[index]):,} are known to have passed it"
            if passed[index]
            else f"{int(bound[index]):,} were known to be in the reach above it"
        )
        sentences.append(f"Line {data.lines[lines[index]]} was listening but heard no {fish}, though {but}.")
    if len(silent) > MOST_NAMED:
        sentences.append(f"So it was in {counted(len(silent) - MOST_NAMED, 'more case')}.")
    if not passed[silent].all():
        sentences.append("Where none was heard further down, a dead receiver looks just like a total kill.")
    sentences.append(
        "Check that the downloads are loaded. If the receivers were not working, correct their deployments, "
        'or in ready-made histories mark the line with ".".'
    )
    return check("silent_lines", False, " ".join(sentences))


def check_known_fish(estimates: list[Estimate], c_hat: float) -> Check | None:
    """Those known to have reached a line are some of those that did, so survival cannot be far below them."""
    rows = [row for row in estimates if row["quantity"] == COHORT_SURVIVAL and row["estimate"] is not None]
    if not rows:
        return None
    fish, arrived, estimate, upper = np.transpose(
        [(row["fish_entered"], row["fish_arrived"], row["estimate"], row["upper"]) for row in rows]
    )
    is_above = arrived / fish > np.maximum(upper, estimate + SLIGHT)
    as_many = betainc(np.maximum(arrived, 1) / c_hat, (fish - arrived) / c_hat + 1, estimate)
    chances = np.where(is_above, as_many, 1)
    if chances.min() >= LEVEL / len(rows):
        return check("known_fish", True, "No estimate conflicts with the fish known to have passed.")
    row = rows[int(np.argmin(chances))]
    return check(
        "known_fish",
        False,
        f"Survival from {row['from']} to {row['to']} is estimated at {row['estimate']:.2f}, yet "
        f"{row['fish_arrived']:,} of the {row['fish_entered']:,} {with_levels(row['by'])} released "
        f"({row['fish_arrived'] / row['fish_entered']:.2f}) are known to have got there. Look for a formula "
        "that pools reaches or fish that differ, and for a fixed value or a narrow prior that is wrong.",
    )
