"""Survival from each release site if dams and head ponds were like the free-flowing reaches."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from apps.survival.engine.derived.questions.drawn import Drawn, Mean, Notes, Row, in_words, row_of, shrunk
from apps.survival.engine.derived.questions.journeys import Network
from apps.survival.engine.derived.questions.reach_types import FREE, IMPOUNDED, MIXED, TYPES, ReachTypes
from apps.survival.engine.derived.questions.source import Source, fixed_at
from apps.survival.engine.derived.questions.survey import Survey, with_kind
from apps.survival.engine.design.data import reach_name
from apps.survival.engine.spec.errors import SpecError, suggest
from apps.tracks.rules.twins import is_twin

KEYS = ("to",)
LABELS = {"actual": "As it is", "without_dams": "Without dams", "cost": "Cost of the dams"}
METHOD = (
    "Each dam and head pond is given the mean survival per km of the free-flowing reaches, for fish of the "
    "same year, river and kind as far as the model tells them apart. {} "
    "Route shares stay as they are. A release site's years and kinds of fish count by the number released."
)


def candidates(survey: Survey) -> Iterator[Row]:
    yield {}


def read(given: Row, place: str, survey: Survey) -> Row:
    types = ReachTypes(survey)
    if FREE not in types.present or set(IMPOUNDED).isdisjoint(types.of_cell.values()):
        raise SpecError(
            place,
            "it needs a free-flowing reach, and a dam or a head pond. Set each reach's reach_type to "
            "free_flowing, head_pond or dam.",
        )
    types.check(place)
    if "to" not in given:
        return {}
    network = Network(survey)
    lines = dict.fromkeys(line for site in network.entries() for line in network.river.passed_by_all(site))
    if not isinstance(given["to"], str) or given["to"] not in lines:
        raise SpecError(
            f"{place}.to", f"give a line that every route passes. {suggest(str(given['to']), lines)}"
        )
    return {"to": given["to"]}


def answer(question: Row, source: Source, notes: Notes) -> Row:
    freed, rows, sentences = _FreeRiver(source, notes), [], []
    for site, fish in freed.network.entries().items():
        line = question.get("to") or freed.network.lowest_line(source, site, fish)
        if line not in freed.network.river.passed_by_all(site):
            notes.add(
                "Nothing is given from {}, as its routes do not all pass the line asked for, or any.", site
            )
            continue
        own, has_dams = freed.rows(site, str(line), fish)
        actual, without, cost = own[:3]
        rows += own
        if cost["estimate"] is None:
            sentences.append(
                f"From {site} to {line}, the cost of the dams is not estimable. {cost['reason']}"
            )
        elif has_dams:
            sentences.append(
                f"From {site} to {line}, survival is {actual['estimate']:.3f}, and would be "
                f"{without['estimate']:.3f} without dams: they cost {in_words(cost)}."
            )
        else:
            sentences.append(f"From {site} to {line} there is no dam or head pond.")
    sentence = " ".join(sentences) or "The routes from no release site meet again, so there is no answer."
    found = {"title": "Survival without dams", "sentence": sentence, "rows": rows}
    return shrunk(found, "reach_type") if freed.types.differ_only_at_random else found


class _FreeRiver:
    def __init__(self, source: Source, notes: Notes) -> None:
        self.source, self.survey, self.notes = source, source.survey, notes
        self.types, self.network = ReachTypes(self.survey), Network(self.survey)
        self._means: dict[object, Drawn] = {}
        notes.add(METHOD, self.types.weighting)
        self.types.remark(notes)

    def rows(self, site: str, line: str, fish: np.ndarray) -> tuple[list[Row], bool]:
        """Those of all the site's fish, then of each kind; and whether they pass any dam or head pond."""
        journeys, rows = self.network.journeys(site, line, fish), []
        as_is, freed, reason = Mean(), Mean(), ""
        for each in journeys:
            actual = each.as_reported(self.source)
            without = _over_batches(each.value(self.source, self._freed), each.value(self.source), actual)
            has_dams = any(map(self._is_impounded, each.survival))
            rows += _three_rows(site, line, each.by, actual, without, has_dams)
            if lack := actual.reason or without.reason:
                reason = reason or lack
                if len(journeys) > 1:
                    self.notes.add("Left out of the site's mean: {}.", with_kind(site, each.by), lack)
            else:
                as_is.add(actual, each.fish)
                freed.add(without, each.fish)
        for reach in self.network.river.ahead(line):
            if any(map(self._is_impounded, self.survey.of_reach.get(reach, ()))):
                remark = "Not in the cost, as it lies below the line at which the answer ends: {}."
                self.notes.add(remark, self.survey.names[reach])
        has_dams = any(self._is_impounded(cell) for each in journeys for cell in each.survival)
        if len(journeys) == 1:
            return [row | {"by": {}} for row in rows], has_dams
        return _three_rows(
            site, line, {}, as_is.value(reason), freed.value(reason), has_dams
        ) + rows, has_dams

    def _is_impounded(self, cell: int) -> bool:
        return self.types.of_cell[cell] in IMPOUNDED

    def _freed(self, cells: list[int], value: Drawn) -> Drawn:
        survey, source = self.survey, self.source
        if not any(map(self._is_impounded, cells)):
            return value
        if sum(self._start(cell) == self._start(cells[0]) for cell in cells) > 1:
            return self._free_island(cells, value)
        if not all(map(self._is_impounded, cells)):  # a dam's share of a span across a silent line
            return source.of(cells[0])
        if value.is_fixed:
            return source.measured(cells[0])
        freed = fixed_at(1)
        for cell in cells:
            if self.types.of_cell[cell] == MIXED:
                remark = "The shared survival of {} is partly a dam's or a head pond's. It is replaced whole."
                self.notes.add(remark, survey.place(cell))
            freed *= self._per_km(cell).unless(source.lacks_km(cell)) ** (survey.km(cell) or 1)
        return freed * self._handling(cells[0])

    def _start(self, cell: int) -> str:
        return self.survey.reaches[self.survey.all[cell].reach].start

    def _per_km(self, cell: int) -> Drawn:
        by = self.survey.all[cell].by
        if (kind := frozenset(by.items())) not in self._means:
            self._means[kind] = self.types.mean(self.source, FREE, self.notes, by)[0]
        return self._means[kind]

    def _handling(self, cell: int) -> Drawn:
        """The share of newly released fish that survive handling, which is no cost of a dam."""
        if (passing := self.survey.passing_like(cell)) is not None:
            share = self.source.of(cell) * self.source.of(passing) ** -1
            if not share.reason:
                return share
        if self.survey.is_first(cell):
            self.notes.add(
                "The cost includes any fish that die of tagging and handling in their first reach: {}.",
                self.survey.place(cell),
            )
        return fixed_at(1)

    def _free_island(self, cells: list[int], value: Drawn) -> Drawn:
        """With no known shares, the distance lies anywhere from the shortest route's to the longest's."""
        fork, survey = self._start(cells[0]), self.survey
        lengths = {fork: {0.0}}
        for reach in (survey.reaches[survey.all[cell].reach] for cell in cells):
            if not (is_twin(reach) or (reach.km and reach.covariates.get("reach_type") in TYPES)):
                return Drawn(
                    reason=f"Only survival over all the routes from {fork} is known, so they can be replaced "
                    f"only whole, and {reach_name(reach)} lacks its km or its type. Give both, and fit again."
                )
            km = 0 if is_twin(reach) else reach.km or 0
            lengths.setdefault(reach.end, set()).update(each + km for each in lengths[reach.start])
        shortest, longest = min(lengths[reach.end]), max(lengths[reach.end])
        self.notes.add(
            "Only survival over all routes is known from {}. They are replaced whole, by a free-flowing "
            "reach of any length from the shortest route's to the longest's.",
            fork,
        )
        per_km = self._per_km(cells[0]).unless(value.reason)
        distances = np.random.default_rng(0).uniform(shortest, longest, per_km.draws.size)
        freed = replace(per_km, draws=per_km.draws**distances, borrowed=per_km.borrowed or longest > shortest)
        return freed * self._handling(cells[0])


def _over_batches(without: Drawn, product: Drawn, actual: Drawn) -> Drawn:
    """A mean over batches exceeds the product of the reaches' means, by about the square of the log loss."""
    if without.reason or product.reason or np.array_equal(product.draws, actual.draws):
        return without
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.nan_to_num(np.log(without.draws) / np.log(product.draws), nan=1).clip(0, 1)
        excess = np.nan_to_num(actual.draws / product.draws, nan=1, posinf=1)
    return replace(without, draws=without.draws * excess**share**2)


def _three_rows(site: str, line: str, by: Row, actual: Drawn, without: Drawn, has_dams: bool) -> list[Row]:
    cost = without - actual
    values = (actual, without, cost if has_dams or cost.reason else fixed_at(0))
    return [
        row_of(
            value,
            {"measure": measure, "label": label, "scale": "whole", "from": site, "to": line, "by": by},
            is_difference=measure == "cost",
        )
        for (measure, label), value in zip(LABELS.items(), values, strict=True)
    ]
