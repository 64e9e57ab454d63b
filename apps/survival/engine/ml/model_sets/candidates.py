"""Write a set out for a study: its models, and the fish and settings that they all share."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from apps.survival.engine.design.building import build_model
from apps.survival.engine.design.coverage import Coverage
from apps.survival.engine.design.data import FitData
from apps.survival.engine.design.model import Model
from apps.survival.engine.design.predictor.terms import TooManyColumns
from apps.survival.engine.design.variables import TAG
from apps.survival.engine.likelihood.possible import possible_model
from apps.survival.engine.ml.groups import groups_of
from apps.survival.engine.ml.model_sets import presets
from apps.survival.engine.ml.model_sets.pooling import (
    Corridor,
    find_corridor,
    first_common_line,
    group_factor,
)
from apps.survival.engine.ml.model_sets.segments import UNITS, Segments, arrays_of, formula_of
from apps.survival.engine.spec.errors import SpecError, suggest
from apps.survival.engine.spec.model_sets import Entry, Sides, read_models, require_few
from apps.survival.engine.spec.specification import COMPONENTS, ROUTE, parse_blocks, parse_spec
from smoltweb.common.text import some_of

OF_THE_SET = ("preset", "models", "pool_from", *COMPONENTS)
SYMBOLS = {"survival": "S", "detection": "p", ROUTE: "Psi"}


@dataclass(frozen=True)
class Candidate:
    name: str
    entries: dict[str, Entry]  # by side
    spec: dict[str, Any]


class ModelSet:
    def __init__(self, data: FitData, spec: Any) -> None:
        parsed = parse_spec(spec)
        given = {key: value for key, value in spec.items() if value is not None}
        self.preset, self.asked = parsed.preset, read_models(given)
        own = {key: value for key, value in given.items() if key not in (*OF_THE_SET, *self.asked.fixed)}
        self.as_published = parsed.as_published
        self.common = {**presets.settings_of(self.preset, self.as_published), **own, "method": "ml"}
        self.data, self.notes = data, list[str]()

        plain = build_model(data, self.common | dict.fromkeys(COMPONENTS, "~ 1"))
        self._variables = plain.variables
        self._cohort = presets.cohort_of(plain.variables, self.as_published)
        self._segments = Segments(
            plain.steps,
            [group_factor(plain.variables, name) for name in self._cohort],
            arrays_of(plain.steps) if self.preset == "seymour" else [],
        )
        self._nuisance = {
            side: presets.nuisance_of(plain.variables, side) if self.preset and not self.as_published else []
            for side in COMPONENTS
        }
        if self._nuisance["detection"] and not self._asks_about_tags():
            self.common["average_over"] = [*dict.fromkeys([*parsed.average_over, TAG])]
        if self.preset == "gibson" and "per_km" not in own:
            self.notes += presets.lacking_lengths(plain.variables)
            self.common["per_km"] = not self.notes
        if self.preset and plain.steps.forked and not (data.states or ROUTE in self.asked.sides):
            self.common.setdefault(ROUTE, self._routes())
        if self.preset == "seymour":
            self.notes += presets.lacking_effects(plain.variables)
        self.corridor = self._corridor(plain, parsed.ml.pool_from if parsed.ml else None)
        if self.asked.group and not (self.preset or self.corridor):
            raise SpecError("models.group", 'this is for "pool_from" and the presets. Leave it out.')
        sides = self.sides()
        require_few(sides)
        if "parameters" in own and (self.corridor or len(self.candidates(sides)) > 1):
            raise SpecError("parameters", "one count cannot serve several models. Leave it out of a set.")
        built = self._build_each(sides) + (
            self._build_each(self.test(self.corridor)) if self.corridor else []
        )
        self._share_fish(plain, built)
        self._share_settings(built)

    def sides(self, apart: tuple[str, ...] = ()) -> Sides:
        """`apart` are the sides on which the test has found against pooling."""
        ready = {side: [Entry("default", [], side)] for side in COMPONENTS}
        if self.preset:
            listed = (
                presets.gibson(self._variables, self.asked.group, self._cohort)
                if self.preset == "gibson"
                else presets.seymour(
                    self._variables,
                    self._segments,
                    self.corridor,
                    apart,
                    "missing" in self.common,
                    self.as_published,
                )
            )
            ready = self._with_nuisance(listed.sides)
            if "survival" not in self.asked.sides:
                self.notes += [note for note in listed.notes if note not in self.notes]
        elif self.corridor:
            ready = self.test(self.corridor)
        sides = ready | self.asked.sides
        if corridor := self.corridor:
            sides |= {side: [corridor.apart_above(side, each) for each in sides[side]] for side in COMPONENTS}
        return sides

    def test(self, corridor: Corridor) -> Sides:
        """The four models of the test of pooling."""
        return self._with_nuisance(corridor.test())

    def _with_nuisance(self, sides: Sides) -> Sides:
        return {side: [each.plus(self._nuisance[side]) for each in sides[side]] for side in COMPONENTS}

    def _asks_about_tags(self) -> bool:
        """If not, tag model is in the models only to keep them right, and does not split the estimates."""
        asked = self.asked
        own = [entry.blocks for entries in asked.sides.values() for entry in entries]
        blocks = [block for each in (*own, *asked.fixed.values()) for block in parse_blocks(each, "models")]
        return TAG in (*Coverage(tuple(blocks)).variables(), *self.common.get("at", ()), asked.group)

    def _routes(self) -> Any:
        if self.preset == "gibson":
            return formula_of(["reach", *self._segments.cohort])
        return (replace(self._segments, cohort=[]) if self.as_published else self._segments).routes()

    def candidates(self, sides: Sides) -> list[Candidate]:
        return [self._candidate(dict(zip(sides, each, strict=True))) for each in product(*sides.values())]

    def chosen(self, sides: Sides) -> list[Candidate]:
        found, only = self.candidates(sides), self.asked.only
        if only is not None and only not in (names := [each.name for each in found]):
            raise SpecError("models.only", f'the set has no model "{only}". {suggest(only, names)}')
        return [each for each in found if only in (None, each.name)]

    def written(self, sides: Sides) -> dict[str, Any]:
        """The keys that make it a set."""
        asked = self.asked
        models = {side: [entry.written() for entry in sides[side]] for side in sides}
        names = {key: name for key, name in (("group", asked.group), ("only", asked.only)) if name}
        keys = {
            "preset": self.preset,
            "average_over": self.common.get("average_over"),
            **asked.fixed,
            "models": {**models, **names},
            "pool_from": self.corridor and self.corridor.line,
        }
        return {key: value for key, value in keys.items() if value}

    def _corridor(self, plain: Model, line: str | None) -> Corridor | None:
        variables, group = plain.variables, self.asked.group
        segments = self._segments
        if self.as_published:  # its corridor is common to all rivers
            segments = replace(segments, cohort=[name for name in segments.cohort if name != "river"])
        if line is not None:
            return find_corridor(variables, segments, line, group, is_asked=True)
        if self.preset != "seymour":
            return None
        if group:
            group_factor(variables, group)  # a wrong name is refused
        if self.data.states:
            self.notes.append("There is no test of pooling, because these histories have states.")
            return None
        if line := first_common_line(segments):
            with suppress(SpecError):
                return find_corridor(variables, segments, line, group, is_asked=False)
        self.notes.append(
            "There is no test of pooling, because no two release sites share a corridor with fish of one "
            "river, year and species. To test other groups, name their column, as in "
            '"models": {"group": "release_group"}.'
            if group is None
            else f"There is no test of pooling, because no two levels of {group} share a corridor."
        )
        return None

    def _candidate(self, entries: dict[str, Entry]) -> Candidate:
        # The test of pooling lists no routes, but their fixed values hold in it too.
        spec: dict[str, Any] = self.common | {
            side: entries[side].plus(fixed).blocks if side in entries else fixed
            for side, fixed in self.asked.fixed.items()
        }
        if "odds_ratios" in spec:
            own = Coverage(tuple(block for each in parse_spec(spec).blocks.values() for block in each))
            used = set(own.variables()) - own.grouping_variables()
            spec["odds_ratios"] = {name: pair for name, pair in spec["odds_ratios"].items() if name in used}
        return Candidate(
            " ".join(f"{SYMBOLS[side]}({each.name})" for side, each in entries.items()), entries, spec
        )

    def _build_each(self, sides: Sides) -> list[Model]:
        """Enough models to hold every entry."""
        return [
            self._build(self._candidate({side: own[index % len(own)] for side, own in sides.items()}))
            for index in range(max(map(len, sides.values())))
        ]

    def _build(self, candidate: Candidate) -> Model:
        try:
            return possible_model(self.data, candidate.spec)
        except SpecError as error:
            if not (found := re.match(rf"({'|'.join(candidate.entries)})(?:\[(\d+)\])?(.*)", error.place)):
                raise
            side, index, rest = found[1], int(found[2] or 0), found[3]
            entry = candidate.entries[side]
            if isinstance(error, TooManyColumns) and entry.place == "preset gibson":
                raise SpecError(entry.place, _too_large_for_gibson(side, entry, error.limit)) from error
            if found[2] and index >= len(entry.blocks):
                raise SpecError(side, error.problem) from error
            block = f"[{index}]" if found[2] and len(entry.blocks) > 1 else ""
            raise SpecError(f"{entry.place}{block}{rest}", error.problem) from error

    def _share_fish(self, plain: Model, built: list[Model]) -> None:
        """Likelihoods of different fish cannot be compared."""
        everyone = set(map(id, plain.data.animals))
        lacking = everyone - everyone.intersection(*(map(id, model.data.animals) for model in built))
        if not lacking:
            return
        dropped = {index for index, animal in enumerate(self.data.animals) if id(animal) in lacking}
        used = dict.fromkeys(name for model in built for own in model.fish_variables.values() for name in own)
        names = [name for name in used if np.isnan(plain.variables.fish(name).values).any()]
        names = names or plain.variables.daily
        fish = [self.data.animals[index] for index in sorted(dropped)]
        self.data = self.data.without(
            dropped,
            f"Left out of every model, for want of {' or '.join(names)}: "
            f"{sum(each.freq for each in fish):,} of {int(plain.data.freq.sum()):,} fish "
            f"({some_of((each.name for each in fish), 5)}).",
        )

    def _share_settings(self, built: list[Model]) -> None:
        variables = self._variables
        groups = {name for model in built for name in groups_of(model)}
        self.common.setdefault("groups", [name for name in variables.fish_names if name in groups])
        numbers = {name for model in built for name in model.at if isinstance(model.at[name], float)}
        used = [{name for own in model.fish_variables.values() for name in own} for model in built]
        for name in self.common.get("odds_ratios", ()):
            if name not in numbers & set().union(*used):
                raise SpecError("odds_ratios", f'"{name}" is not a continuous covariate of any model.')
        # A number in one model and a category in another has no mean at which both give a value.
        for name in sorted(numbers - set(self.common.get("at", ()))):
            if name in variables.daily:  # each model's own mean is over the reaches in which it uses it
                first = next(model for model in built if name in model.at)
                self.common["at"] = {**self.common.get("at", {}), name: first.at[name]}
            elif any(name in own and name not in model.at for own, model in zip(used, built, strict=True)):
                values = variables.fish(name).values
                level = float(values[np.nanargmin(abs(values - variables.mean(name)))])
                self.common["at"] = {**self.common.get("at", {}), name: level}
                self.notes.append(
                    f"{name} is a number in some models and a category in others, so all estimates are given "
                    f'at {name} = {level:g}. Choose another of its values in "at".'
                )


def expand(data: FitData, spec: Any) -> list[tuple[str, dict[str, Any]]]:
    """Each model's name and specification. Whatever is wrong with an entry is refused here."""
    listed = ModelSet(data, spec)
    return [(each.name, each.spec) for each in listed.chosen(listed.sides())]


def _too_large_for_gibson(side: str, entry: Entry, limit: int) -> str:
    """The usual hint speaks of a formula, and the user wrote none."""
    fewer_groups = 'Name a column with fewer groups, as in "models": {"group": "origin"}. Or list'
    return (
        f'its {side} model "{entry.name}" would have more than {limit:,} parameters here, because the preset '
        f"shares none between rivers or years. {fewer_groups if 'group' in entry.name else 'List'} smaller "
        f'models, as in "models": {{"{side}": ["~ 1", "~ {UNITS[side]}"]}}. A Bayesian model suits a large '
        "study better."
    )
