"""Does the model describe the histories? Predicted counts at each line, and leave-one-out prediction."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import logsumexp

from apps.survival.engine.bayes.loo import RELIABLE_PARETO_K, leave_one_out
from apps.survival.engine.bayes.posterior import Posterior
from apps.survival.engine.design.model import Model
from apps.survival.engine.design.variables import Column, distinct_rows
from apps.survival.engine.likelihood.network import alive_at_places, log_chances_of_histories

CHECK_DRAWS = 1000
FISH_AT_ONCE = 128
STEPS_AT_ONCE = 2048


@dataclass(frozen=True)
class Checks:
    counts: list[dict[str, Any]]
    loo: dict[str, Any]
    pointwise: list[float]  # each animal's leave-one-out density, to compare two fits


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
    for own, members in _kinds_of_fish(model, group):
        chances, logs = (_with_forks if steps.forked else _on_a_chain)(model, own, coefficients)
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
                "heard": int(steps.freq[own & steps.heard].sum()),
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
    return Checks(counts, loo, density.round(6).tolist())


def _kinds_of_fish(model: Model, group: np.ndarray) -> Iterator[tuple[np.ndarray, list[np.ndarray]]]:
    """Batches of fish that differ: their steps (places by kinds), and the animals of each kind."""
    steps = model.steps
    starts = np.flatnonzero(np.diff(steps.fish, prepend=-1))
    lengths = np.diff(starts, append=len(steps))
    for length in np.unique(lengths):
        own = starts[lengths == length] + np.arange(length)[:, None]
        facts = (group, *model.row_of_step.values(), steps.heard, *[steps.reach] * steps.forked)
        first, kind = distinct_rows([place for fact in facts for place in fact[own]], own.shape[1])
        members = np.split(
            steps.fish[own[0]][np.argsort(kind, kind="stable")], np.cumsum(np.bincount(kind))[:-1]
        )
        size = max(1, STEPS_AT_ONCE // len(steps.river.reaches)) if steps.forked else FISH_AT_ONCE
        for start in range(0, len(first), size):
            yield own[:, first[start : start + size]], members[start : start + size]


def _on_a_chain(model: Model, own: np.ndarray, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The chance of being heard after each step, and the log chance of each history; both by draws."""
    survival, detection = (
        _probabilities(model, rows[own], coefficients) for rows in model.row_of_step.values()
    )
    logs = _log_likelihood(survival, detection, model.steps.heard[own], model.steps.known_alive[own])
    return np.cumprod(survival, axis=0) * detection, logs


def _with_forks(model: Model, own: np.ndarray, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    steps, river, fish = model.steps, model.steps.river, model.steps.fish[own[0]]
    rows, entry = model.row_tables.take(fish), steps.entry[fish]
    survival, route, detection = (
        _probabilities(model, np.minimum(table, rows.never), coefficients)
        for table in (rows.survival, rows.route, rows.detection)
    )
    route[rows.route == rows.certain] = 1
    heard = steps.traced.known[fish] & (entry[:, None] != np.arange(len(river.places)))
    chances = alive_at_places(river, entry, survival, route) * detection
    logs = log_chances_of_histories(river, entry, heard, survival, route, detection)
    return chances[np.arange(len(fish)), river.ends[steps.reach[own]]], np.maximum(logs, -1e5)


def _probabilities(model: Model, table: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """Of a table of rows, by draws. A reach that the likelihood leaves out takes the last row, which is 0."""
    rows, table = model.rows, table % len(model.rows.fixed)
    needed = rows.with_siblings(np.unique(table))
    return np.exp(rows.take(needed).logs(rows.matrix[needed] @ coefficients))[np.searchsorted(needed, table)]


def _log_likelihood(
    survival: np.ndarray, detection: np.ndarray, heard: np.ndarray, alive: np.ndarray
) -> np.ndarray:
    chance, logs = np.ones(survival.shape[1:]), np.zeros(survival.shape[1:])
    for place in reversed(range(len(survival))):
        outcome = np.where(heard[place, :, None], detection[place], 1 - detection[place])
        chance = survival[place] * outcome * chance + (1 - survival[place]) * ~alive[place, :, None]
        if place % 8 == 0:  # before a long history underflows; only its known part can be set aside
            known = alive[place] | (place == 0)
            logs[known] += np.log(np.maximum(chance[known], 1e-300))
            chance[known] = 1
    return logs
