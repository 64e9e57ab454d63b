"""The parts of a result and their sections, in order. Page, terminal and report all follow this list."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

from apps.survival.engine import Drawings, Result
from apps.survival.results.document import Block, Section
from apps.survival.results.sections import answers, checks, effects, estimates, models, rates, timing
from apps.survival.wording import has_states

# The part that lists each quantity, where it is not the part of the same name.
PART_OF = {
    "survival_times_detection": "survival",
    "survival_after_release": "survival",
    "cumulative_survival": "cumulative",
    "cohort_survival": "cumulative",
    "minimum_survival": "cumulative",
    "route": "routes",
    "route_survival": "routes",
    "survival_per_km": "rates",
    "survival_per_day": "rates",
    "daily_survival": "rates",
}


@dataclass(frozen=True)
class Part:
    """A tab of the page."""

    label: str
    sections: list[Section]


def parts_of(result: Result, drawings: Drawings) -> dict[str, Part]:
    """By name, those in which this result has something to show."""

    def section(title: str, blocks: Callable[[Result, Drawings], Iterable[Block]]) -> Section:
        return Section(blocks.__name__, title, partial(blocks, result, drawings))

    def part(label: str, *sections: Section) -> Part:
        return Part(label, [each for each in sections if not each.is_empty])

    moves = has_states(result)
    resampled = "Routes and rates" if "route_differences" in result else "Rates"
    parts = {
        "survival": part(
            "By reach" if result["migration"] else "Survival", section("Survival", estimates.survival)
        ),
        "cumulative": part(
            "Cumulative",
            section("Survival of the fish released", estimates.cohorts),
            section("Cumulative survival", estimates.cumulative),
            section("Minimum survival", estimates.minimum),
        ),
        "river": part("On the river", section("The river", estimates.river)),
        "routes": part(
            "Moves" if moves else "Routes",
            section("Moves between states" if moves else "Routes", estimates.routes),
        ),
        "detection": part("Detection", section("Detection", estimates.detection)),
        "timing": part(
            "Timing",
            section("Plain and corrected", timing.corrections),
            section("Passages that could not be heard", timing.losses),
            section("Tag life", timing.tag_life),
        ),
        "rates": part(
            "Rates",
            section("Survival rates", rates.rates),
            section(f"{resampled}, by the bootstrap", rates.bootstrap),
            section("Migration and survival", rates.migration_and_survival),
        ),
        "effects": part(
            "Effects",
            section("Effects", effects.effects),
            section("Inclusion probabilities", effects.inclusion),
        ),
        "models": part(
            "Likelihood and models",
            section("The likelihood", models.likelihood),
            section("Models", models.models),
            section("Pooling", models.pooling),
        ),
        "questions": part("Questions", *answers.answer_sections(result)),
        "checks": part(
            "Checks",
            section("All checks", checks.verdicts),
            section("Convergence", checks.convergence),
            section("Predicted against observed counts", checks.predicted_counts),
            section("Goodness of fit", checks.goodness_of_fit),
        ),
    }
    may_ask = result["method"] == "bayes"  # its page takes new questions
    return {name: each for name, each in parts.items() if each.sections or (name == "questions" and may_ask)}
