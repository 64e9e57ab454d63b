"""The preset `chaput`."""

from dataclasses import replace

import numpy as np

from apps.survival.engine.design.data import reach_name
from apps.survival.engine.design.defaults import TAG_EFFECT, Protections
from apps.survival.engine.design.presets.parts import (
    LENGTH,
    Blocks,
    added_everywhere,
    block_on,
    forks,
    not_empty,
    reaches_of,
    twin_lines,
)
from apps.survival.engine.design.steps import Steps
from apps.survival.engine.design.variables import SPECIES, TAG, Variables
from apps.survival.engine.spec.errors import SpecError
from apps.survival.engine.spec.specification import Spec


class Chaput:
    """The structure of Chaput et al. (2019), Table 1, and unless it is as published, the protections."""

    def __init__(self, spec: Spec, variables: Variables, steps: Steps) -> None:
        self.sentinel, self.data = spec.sentinel, variables.data
        self.has_rivers, self.has_years = variables.has_several("river"), variables.has_several("year")
        self.as_published, self.variables = spec.as_published, variables
        self.has_species = variables.has_several(SPECIES) and not spec.as_published
        self.has_tags = variables.has_several(TAG)
        self.has_length = variables.has_several(LENGTH) and variables.fish(LENGTH).levels is None
        self._find_roles(variables, Steps(replace(self.data, from_first_detection=False)))
        self._keep_to(steps)

    def _keep_to(self, steps: Steps) -> None:
        self.reaches = reaches_of(steps, self.data)
        self.lines = [self.data.lines[index] for index in np.unique(steps.line)]

    def _find_roles(self, variables: Variables, steps: Steps) -> None:
        """From the fish's whole ways, wherever they enter the fit."""
        self._keep_to(steps)
        if found := forks(self.reaches):
            raise SpecError(
                "preset",
                f'chaput is for rivers that never fork, and this one forks at "{found[0]}". Choose "stich", '
                "or leave the preset out for the default model, which has effects of rivers and years.",
            )
        river = variables.fish("river").values[steps.fish]
        self.shared = {
            self.data.lines[line]
            for line in np.unique(steps.line)
            if len(np.unique(river[steps.line == line])) > 1
        }
        self.twins = twin_lines(self.reaches)
        first_row = {reach.end: reach.start for reach in self.reaches if reach.end in self.twins}
        self.onward = {reach.start: reach for reach in self.reaches}
        # Straits: the last shared line that is no twin, and any at or below the meeting of shared ones.
        self.straits: set[str] = set()
        for line in self.lines:
            above = [first_row.get(reach.start, reach.start) for reach in self.reaches if reach.end == line]
            is_last = line in self.shared and self.twins.issuperset(self.data.river.below(line))
            meets = sum(place in self.shared for place in above) > 1 or any(
                place in self.straits for place in above
            )
            if (is_last or meets) and line not in self.twins:
                self.straits.add(line)

    def _cohort(self, unit: str) -> str:
        varies = {"river": self.has_rivers, "year": self.has_years, SPECIES: self.has_species}
        return ":".join([unit, *(name for name in varies if varies[name])])

    def _early_reaches(self) -> list[str]:
        """Those in a fish's first two zones or, with no zones, its first two: size matters early."""
        early = set()
        for place in {animal.release_site for animal in self.data.animals}:
            reaches = []
            while place in self.onward:
                reaches.append(self.onward[place])
                place = reaches[-1].end
            reaches = [reach for reach in reaches if reach.end not in self.twins]
            stages = [reach.zone or reach_name(reach) for reach in reaches]
            first_two = list(dict.fromkeys(stages))[:2]
            early |= {
                reach_name(reach) for reach, stage in zip(reaches, stages, strict=True) if stage in first_two
            }
        at_sea = [reach for reach in self.reaches if reach.end in self.straits and reach.start in self.shared]
        late = set(map(reach_name, at_sea))
        return [reach_name(reach) for reach in self.reaches if reach_name(reach) in early - late]

    def survival(self) -> Blocks:
        protections = Protections.of("survival", self.variables)
        reach_level = "reach" if self.as_published else protections.levels("reach")
        unit = f"{reach_level}:river" if self.has_rivers else reach_level
        years = f" + (1 | gr({unit}:year, by = {unit}))" if self.has_years else ""
        inshore = [reach_name(reach) for reach in self.reaches if reach.end not in self.straits | self.twins]
        at_sea = [reach_name(reach) for reach in self.reaches if reach.end in self.straits]
        blocks = [
            block_on("reach", inshore, f"~ 0 + {unit}{years}"),
            block_on("reach", at_sea, f"~ 0 + {reach_level} + (1 | {self._cohort('reach')})"),
        ]
        if self.has_length:
            length = f"center({LENGTH})"
            terms = [length]
            if self.has_tags:
                terms.append(f"{length}:{TAG_EFFECT}")
            if self.has_rivers:
                terms.append(f"(0 + {length} | river)")
            blocks.append(block_on("reach", self._early_reaches(), f"~ 0 + {' + '.join(terms)}"))
        if not self.as_published:
            blocks += added_everywhere([*protections.along_the_river(), *protections.nuisance_terms()])
        return not_empty(blocks)

    def detection(self) -> Blocks:
        def varying(line_is_shared: bool) -> str:
            cohort = self._cohort("line") if line_is_shared else "line:year" if self.has_years else "line"
            return "" if cohort == "line" else f" + (1 | gr({cohort}, by = line))"

        by_year = " + (1 | year)" if self.has_years else ""
        blocks = []
        for line in self.lines:
            priors = {"intercept": str(self.sentinel[line])} if line in self.sentinel else {}
            if line in self.straits or priors:
                varies = varying(True) if line in self.shared - self.straits - self.twins else by_year
                blocks.append({**block_on("line", [line], f"~ 1{varies}"), "priors": priors})
        rest = [line for line in self.lines if line not in self.straits and line not in self.sentinel]
        plain = [line for line in rest if line not in self.twins]
        twins = block_on(
            "line",
            [line for line in rest if line in self.twins],
            "~ 0 + line:year" if self.has_years else "~ 0 + line",
        )
        blocks = [
            block_on(
                "line", [line for line in plain if line not in self.shared], f"~ 0 + line{varying(False)}"
            ),
            block_on("line", [line for line in plain if line in self.shared], f"~ 0 + line{varying(True)}"),
            *blocks,
            {**twins, "priors": {"coefficients": "beta(1, 1)"}},
        ]
        if self.has_tags:
            lines = [line for line in self.lines if not (self.as_published and line in self.twins)]
            tags = block_on("line", lines, f"~ 0 + {TAG_EFFECT}")
            blocks.append({**tags, "priors": {"coefficients": "normal(0, 1)"}})
        return not_empty(blocks if self.as_published else blocks + self._protected_detection())

    def _protected_detection(self) -> Blocks:
        protections = Protections.of("detection", self.variables)
        blocks = added_everywhere(protections.along_the_river())
        # Where the paper has one detection for all the fish of a year.
        alike = [
            line
            for line in self.lines
            if (line in self.straits | self.twins if line in self.shared else self.has_species)
        ]
        return [*blocks, block_on("line", alike, f"~ 0 + (1 | {self._cohort('line')})")]
