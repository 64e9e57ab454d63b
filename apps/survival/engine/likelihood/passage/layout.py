"""Lay a model out for the kernel, with walks for the fish whose passage times matter."""

from dataclasses import fields, replace

import numpy as np
from scipy import sparse

from apps.survival.engine.design.days import day_variables, rows_on_days, values_on
from apps.survival.engine.design.links import Links
from apps.survival.engine.design.model import Model, ModelRows
from apps.survival.engine.design.variables import distinct_rows
from apps.survival.engine.likelihood.layout import NO_TAILS, ForkedLayout, Likelihood, build_likelihood
from apps.survival.engine.likelihood.passage.legs import NOWHERE, Legs
from apps.survival.engine.likelihood.passage.passages import daily_variables, timed_runs
from apps.survival.engine.likelihood.passage.walk_tables import FIRST, LAST, NO_WALK, Graph, packed_walks

CERTAIN = -1  # the kernel's last row, whose probability is 1


def likelihood_of(model: Model, doubts_have_priors: bool = False) -> Likelihood:
    """Where a sampler gives the doubts standard normal priors, the likelihood leaves that much out."""
    if not model.exposure:
        return build_likelihood(model)
    return TimedLayout(model).weighted(model.data.freq, with_prior=not doubts_have_priors)


class TimedLayout(ForkedLayout):
    """Other fish have branches, as on any river."""

    def __init__(self, model: Model) -> None:
        runs, daily, rows = timed_runs(model), daily_variables(model), _DayRows(model)
        self._cohorts = [run.walks(daily) for run in runs]
        self._graph = graph = Graph.joined([each.graph for each in self._cohorts])
        legs = Legs.joined([run.cohort.legs for run in runs])
        firsts = np.cumsum([0, *(len(each.graph.nodes) for each in self._cohorts)])
        walk = np.concatenate(
            [
                np.where(each.of_leg == NO_WALK, NO_WALK, first + each.of_leg)
                for each, first in zip(self._cohorts, firsts, strict=False)
            ]
        )
        self._others = np.setdiff1d(np.arange(len(model.data.animals)), legs.fish)

        def on_the_day(fish: np.ndarray, times: np.ndarray) -> dict[str, np.ndarray]:
            return {name: values_on(model.data, name, fish, times) for name in daily}

        heard, plain = legs.take(legs.end != NOWHERE), legs.take((legs.end != NOWHERE) & (walk == NO_WALK))
        reach, leaving = (
            model.data.river.reach_between(plain.start, plain.end),
            on_the_day(plain.fish, plain.time),
        )
        self._known_fish = np.concatenate([heard.fish, plain.fish, plain.fish])
        self._known_rows = np.concatenate(
            [
                rows.at_places(heard.fish, heard.end, on_the_day(heard.fish, heard.time + heard.days)),
                *(
                    rows.in_reaches(component, plain.fish, reach, leaving)
                    for component in ("survival", "route")
                ),
            ]
        )

        legs, walk = legs.take(walk != NO_WALK), walk[walk != NO_WALK]
        leaving = on_the_day(legs.fish, legs.time)
        first, self._leg_kind = distinct_rows([walk, rows.kind[legs.fish], *leaving.values()], len(legs))
        self._leg_fish, self._walks = legs.fish, walk[first]
        nodes, arcs = graph.nodes_and_arcs(self._walks)
        leg, place = np.repeat(first, graph.nodes[self._walks]), graph.place[nodes]
        values = {
            name: np.where(
                place == FIRST,
                leaving[name][leg],
                np.concatenate([each.values[name] for each in self._cohorts])[nodes],
            )
            for name in daily
        }
        detection, is_line = np.where(place == LAST, CERTAIN, model.row_tables.never), place >= 0
        detection[is_line] = rows.at_places(
            legs.fish[leg[is_line]], place[is_line], {name: each[is_line] for name, each in values.items()}
        )
        node = np.repeat(np.arange(len(nodes)), graph.arcs[nodes])
        values = {name: each[node] for name, each in values.items()}
        survival, route = (
            rows.in_reaches(each, legs.fish[leg[node]], graph.reach[arcs], values)
            for each in ("survival", "route")
        )

        self._doubts = sum(len(each.slopes) for each in self._cohorts)
        super().__init__(model, rows.joined(self._doubts))
        self._walk_rows = self._place[detection], self._place[survival], self._place[route]

    def weighted(
        self, freq: np.ndarray, with_prior: bool = True, random: np.random.Generator | None = None
    ) -> Likelihood:
        """With `freq` of each animal. With `random`, the times are as another sample might have had them."""
        model, others = self.model, self._others
        heard = model.steps.by_place(model.steps.heard, False)[others]
        successes, failures, branches = self._counts_and_branches(others, heard, freq[others])
        size, is_row = len(self._rows.fixed), self._known_rows != CERTAIN
        successes, failures = (np.pad(each, (0, size - len(each))) for each in (successes, failures))
        successes += np.bincount(self._known_rows[is_row], freq[self._known_fish[is_row]], size)

        cohorts = self._cohorts
        if random:
            noise = [
                np.linalg.cholesky(each.precision) @ random.normal(size=len(each.pull)) for each in cohorts
            ]
            cohorts = [replace(each, pull=each.pull + own) for each, own in zip(cohorts, noise, strict=True)]
        if not with_prior:
            cohorts = [replace(each, precision=each.precision - np.eye(len(each.pull))) for each in cohorts]
        counts = np.bincount(self._leg_kind, freq[self._leg_fish], len(self._walks))
        walks = packed_walks(cohorts, self._graph, (self._walks, *self._walk_rows), counts, model.fixed_size)
        return replace(self._pack(successes, failures, NO_TAILS, branches, walks), doubts=self._doubts)


class _DayRows:
    """The model's own rows serve, but for a component that has a variable of the day: that gets new ones."""

    def __init__(self, model: Model) -> None:
        self.model, steps, variables = model, model.steps, model.variables
        names = {name for each in model.fish_variables.values() for name in each}.difference(variables.daily)
        silent = np.unique(steps.by_place(steps.listening, False), axis=0, return_inverse=True)[1].ravel()
        facts = [variables.kinds(sorted(names)), steps.entry, model.data.skipped, silent]
        self.kind = distinct_rows(facts, len(silent))[1]  # of each fish
        self._added: list[ModelRows] = []
        self._count = len(model.rows.fixed)

    def at_places(self, fish: np.ndarray, place: np.ndarray, values: dict[str, np.ndarray]) -> np.ndarray:
        steps = self.model.steps
        reach = steps.by_place(steps.reach, 0)[fish, place]
        return self._on_days("detection", self.model.row_tables.detection[fish, place], fish, reach, values)

    def in_reaches(
        self, component: str, fish: np.ndarray, reach: np.ndarray, values: dict[str, np.ndarray]
    ) -> np.ndarray:
        tables = self.model.row_tables
        own = getattr(tables, component)[fish, reach]
        return self._on_days(component, np.where(own == tables.certain, CERTAIN, own), fish, reach, values)

    def _on_days(
        self,
        component: str,
        rows: np.ndarray,
        fish: np.ndarray,
        reach: np.ndarray,
        values: dict[str, np.ndarray],
    ) -> np.ndarray:
        model, river = self.model, self.model.data.river
        chosen = np.flatnonzero((rows != CERTAIN) & (rows != model.row_tables.never))
        if not (names := day_variables(model, component)) or not len(chosen):
            return rows
        # A route's share needs the logits of all that leave its fork.
        reaches = river.siblings[reach[chosen]] if component == "route" else reach[chosen, None]
        keys = [self.kind[fish[chosen]], reaches[:, 0], *(values[name][chosen] for name in names)]
        first, kind = distinct_rows(keys, len(chosen))
        which, column = np.nonzero(reaches[first] >= 0)
        examples, own = chosen[first[which]], reaches[first[which], column]
        matrix, fixed = rows_on_days(
            model, component, fish[examples], own, {name: values[name][examples] for name in names}
        )
        self._added.append(
            ModelRows(
                fixed,
                km=model.powers(own) if component == "survival" else np.ones(len(own)),
                is_survival=np.full(len(own), component == "survival"),
                fork=self._count + which if component == "route" else np.full(len(own), -1),
                matrix=matrix,
            )
        )
        rows[chosen] = (
            self._count + np.searchsorted(which, kind) + (reaches == reach[chosen, None]).argmax(axis=1)
        )
        self._count += len(own)
        return rows

    def joined(self, doubts: int) -> ModelRows:
        """With columns for the doubts, before those of the random effects."""
        model, own = self.model, self.model.rows
        is_replaced = np.zeros(len(own.fixed), bool)
        for component in (each for each in model.designs if day_variables(model, each)):
            is_replaced[model.row_of_step[component][model.steps.used[component]]] = True
        parts = [replace(own, fixed=np.where(is_replaced, 0.5, own.fixed)), *self._added]
        matrix = sparse.csr_array(sparse.vstack([each.matrix for each in parts]))
        columns = matrix.indices + doubts * (matrix.indices >= model.fixed_size)
        shape = matrix.shape[0], model.size + doubts
        links = {
            each.name: np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(Links)
        }
        return ModelRows(**links, matrix=sparse.csr_array((matrix.data, columns, matrix.indptr), shape))
