"""Posterior predictive checks of the counts at each line (Gelman et al. 1996), and leave-one-out scores.

With passage times, a line's share of a fish depends on when it was heard higher up. So a count is then
predicted from what the lines above heard, and a history is scored without its times.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import logsumexp

from apps.survival.engine.bayes.loo import RELIABLE_PARETO_K, leave_one_out
from apps.survival.engine.bayes.posterior import VALUES_AT_ONCE, Posterior
from apps.survival.engine.checks.exposed import (
    chances_given_the_past,
    exposure_facts,
    heard_at_places,
    mean_shares,
)
from apps.survival.engine.checks.residuals import Estimated, Residuals
from apps.survival.engine.design.forks.rows import RowTables
from apps.survival.engine.design.model import Model
from apps.survival.engine.design.variables import Column, distinct_rows
from apps.survival.engine.likelihood.network import alive_at_places, log_chances_of_histories

CHECK_DRAWS, CENTRE_DRAWS = 1000, 100
FISH_AT_ONCE = 128
STEPS_AT_ONCE = 2048
LEAST_LOG = -1e5  # for a draw under which a history is impossible


@dataclass(frozen=True)
class Checks:
    counts: list[dict[str, Any]]
    loo: dict[str, Any]
    pointwise: list[float]  # each animal's leave-one-out density, to compare two fits
    residuals: Residuals


def run_checks(posterior: Posterior) -> Checks:
    model = posterior.plan.model
    steps, animals = model.steps, model.data.animals
    names = [name for name in ("river", "year") if name in model.variables.fish_names]
    cohorts: dict[str, Column] = {name: model.variables.fish(name).take(steps.fish) for name in names}
    if model.data.states:
        cohorts["state"] = steps.frame(model.variables, "detection").column("state")
    first, group = distinct_rows([*(each.values for each in cohorts.values()), steps.line], len(steps))
    coefficients = posterior.thinned(CHECK_DRAWS)
    random = np.random.default_rng([model.spec.sampling.seed, 2])

    predicted = np.zeros((len(first), coefficients.shape[1]))
    density, pareto_k, within = np.zeros((3, len(animals)))
    heard_at = heard_at_places(model)
    for own, members in _kinds_of_fish(model, group):
        chances, logs = _chances(model, own, members, heard_at, coefficients)
        freq = np.array([model.data.freq[fish].sum() for fish in members], dtype=int)
        for place in np.flatnonzero(steps.arrival[own].any(axis=1)):
            chance = chances[place] * steps.arrival[own[place], None]
            heard = (
                random.binomial(freq[:, None], chance)
                if freq.max() > 1
                else random.random(chance.shape) < chance
            )
            for index in np.unique(group[own[place]]):
                predicted[index] += heard[group[own[place]] == index].sum(axis=0)
        fish, repeats = np.concatenate(members), [len(each) for each in members]
        density[fish], pareto_k[fish] = (np.repeat(each, repeats) for each in leave_one_out(logs))
        within[fish] = np.repeat(logsumexp(logs, axis=1) - np.log(logs.shape[1]), repeats)

    counts = []
    for index, step in enumerate(first):
        own = (group == index) & steps.arrival
        released = int(steps.freq[own & steps.listening].sum())
        numbers = np.quantile(predicted[index], [0.5, 0.025, 0.975], method="inverted_cdf").tolist()
        counts.append(
            {
                "line": model.data.shown(model.data.lines[steps.line[step]]),
                "by": {name: column.take(np.array([step])).texts()[0] for name, column in cohorts.items()},
                "released": int(steps.freq[own].sum()),
                "listened_for": released,
                "heard": int(steps.freq[own & heard_at[steps.fish, steps.river.ends[steps.reach]]].sum()),
                **dict(
                    zip(("predicted", "lower", "upper"), numbers if released else [None] * 3, strict=True)
                ),
            }
        )
    freq = model.data.freq
    loo = {
        "elpd": float(freq @ density),
        "se": float(np.sqrt(freq @ (density - np.average(density, weights=freq)) ** 2)),
        "p_loo": float(freq @ (within - density)),
        "unreliable_fish": int(freq[pareto_k > RELIABLE_PARETO_K].sum()),
        "histories": model.data.histories_digest(),
    }
    return Checks(counts, loo, density.round(6).tolist(), Residuals(_centre(posterior)))


def _centre(posterior: Posterior) -> Estimated:
    """Means of logarithms stay on a ridge where only a product is known, as means of logits do not."""
    model, rows = posterior.plan.model, posterior.plan.model.rows
    draws = posterior.thinned(CENTRE_DRAWS)
    logs, shares, is_route = np.zeros(len(rows.fixed)), 0, rows.fork >= 0
    for some in np.array_split(draws, 1 + len(logs) * CENTRE_DRAWS // VALUES_AT_ONCE, axis=1):
        own = rows.logs(rows.matrix @ some)
        logs, shares = logs + own.sum(axis=1), shares + np.exp(own[is_route]).sum(axis=1)
    logs /= draws.shape[1]
    with np.errstate(divide="ignore"):
        logs[is_route] = np.log(shares / draws.shape[1])
    precisions = np.append(np.zeros(model.fixed_size), 1 / (posterior.sds**2).mean(axis=1)[model.spreads[1]])
    return Estimated(model, logs, posterior.coefficients.mean(axis=1), precisions)


def _kinds_of_fish(model: Model, group: np.ndarray) -> Iterator[tuple[np.ndarray, list[np.ndarray]]]:
    """Batches of fish that differ: their steps (places by kinds), and the animals of each kind."""
    steps = model.steps
    starts = np.flatnonzero(np.diff(steps.fish, prepend=-1))
    lengths = np.diff(starts, append=len(steps))
    for length in np.unique(lengths):
        own = starts[lengths == length] + np.arange(length)[:, None]
        facts = [group, *model.row_of_step.values(), steps.heard]
        if steps.forked:
            facts.append(steps.reach)
        columns = [place for fact in facts for place in fact[own]]
        columns += [each[steps.fish[own[0]]] for each in exposure_facts(model)]
        first, kind = distinct_rows(columns, own.shape[1])
        members = np.split(
            steps.fish[own[0]][np.argsort(kind, kind="stable")], np.cumsum(np.bincount(kind))[:-1]
        )
        size = max(1, STEPS_AT_ONCE // len(steps.river.reaches)) if steps.forked else FISH_AT_ONCE
        for start in range(0, len(first), size):
            yield own[:, first[start : start + size]], members[start : start + size]


def _chances(
    model: Model, own: np.ndarray, members: list[np.ndarray], heard_at: np.ndarray, coefficients: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The chance of being heard after each step, and the log chance of each history; both by draws."""
    steps, river, fish = model.steps, model.steps.river, model.steps.fish[own[0]]
    chances, logs = (
        np.empty((*own.shape, coefficients.shape[1])),
        np.empty((len(fish), coefficients.shape[1])),
    )
    share = None
    if model.exposure:
        animals, kind = np.concatenate(members), np.repeat(np.arange(len(fish)), list(map(len, members)))
        share = mean_shares(model.exposure.share[animals], kind, model.data.freq[animals])
    for place in np.unique(steps.entry[fish]):
        part, chosen = river.part_ahead(river.places[place]), np.flatnonzero(steps.entry[fish] == place)
        tables = _probabilities(model, model.row_tables.take(fish[chosen]).within(part), coefficients)
        survival, route, detection = tables
        entry, heard = np.zeros(len(chosen), int), heard_at[np.ix_(fish[chosen], part.places)]
        if share is None:
            at_places = alive_at_places(part.river, entry, survival, route) * detection
        else:
            detection *= share[chosen][:, part.places, None]
            at_places = chances_given_the_past(part.river, heard, *tables)
        chances[:, chosen] = at_places[:, part.river.ends].swapaxes(0, 1)
        logs[chosen] = log_chances_of_histories(part.river, entry, heard, *tables)
    return chances, np.maximum(logs, LEAST_LOG)


def _probabilities(model: Model, tables: RowTables, coefficients: np.ndarray) -> list[np.ndarray]:
    """As `tables.chances`, without working out the rows of other fish."""
    rows, parts = model.rows, (tables.survival, tables.route, tables.detection)
    needed = rows.with_siblings(np.setdiff1d(np.hstack(parts), tables.certain))
    logs = rows.take(needed).logs(rows.matrix[needed] @ coefficients)
    survival, route, detection = (np.searchsorted(needed, each) for each in parts)
    return RowTables(survival, route, detection, len(needed) - 1).chances(logs)
