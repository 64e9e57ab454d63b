"""The current fit's survival from release, for the fish that the filters keep."""

from dataclasses import dataclass

from apps.dashboard.panels.counting import remembered
from apps.dashboard.panels.course import course
from apps.dashboard.panels.filters import LABELS, Cohort, Filters
from apps.survival.engine import COHORT_SURVIVAL, Estimate, FitData, LineTiming, Result
from apps.survival.models import Fit
from apps.survival.results.document import Table
from apps.survival.results.headline import Headline, headline_of
from apps.survival.results.outlook import outlook_table, still_to_come
from apps.survival.season.provisional import provisional_reason
from apps.survival.wording import estimates_of
from apps.tracks.rules.network import Network
from smoltweb.common.text import natural

STALE = "The study's histories have changed since this fit was made."


@dataclass(frozen=True)
class RiverSurvival:
    river: str
    lines: dict[str, str]  # each with its branch
    estimates: list[Estimate]  # as in the fit's result; one that is not estimable has no numbers

    @property
    def has_numbers(self) -> bool:
        return any(row["estimate"] is not None for row in self.estimates)

    @property
    def reason(self) -> str:
        return next((row["reason"] for row in self.estimates if row.get("reason")), "")


@dataclass(frozen=True)
class Chosen:
    rivers: list[RiverSurvival]
    is_whole_fit: bool
    pooled_over: list[str]  # the filters that the model does not estimate separately


@dataclass(frozen=True)
class Survival:
    fit: Fit
    headline: Headline  # of the whole fit, whatever the filters
    stale: str
    provisional: str
    chosen: Chosen
    still_to_come: list[LineTiming]

    @property
    def outlook(self) -> Table:
        return outlook_table(self.still_to_come)

    @property
    def has_branches(self) -> bool:
        return any(row.get("on_branch") for river in self.chosen.rivers for row in river.estimates)

    @property
    def pooling(self) -> str:
        names = " or ".join(LABELS[name].lower() for name in self.chosen.pooled_over)
        words = f"The model does not separate all these numbers by {names}, so other fish may count too."
        return words if names else ""


def survival_of(fit: Fit, filters: Filters) -> Survival:
    frozen = fit.job_id, fit.data_digest
    return Survival(
        fit,
        remembered(f"answer:{fit.pk}", frozen, lambda: headline_of(fit.result)),
        STALE if fit.is_stale else "",
        provisional_reason(fit),
        remembered(f"survival:{fit.pk}:{filters.query}", frozen, lambda: _choose(fit, filters)),
        remembered(
            f"to-come:{fit.pk}:{filters.query}", frozen, lambda: still_to_come(fit.result, filters.chosen)
        ),
    )


def _fitted(fit: Fit) -> tuple[Network, list[Cohort]]:
    """The river and the kinds of fish as they were fitted: the study may have gained a year since."""
    data = FitData.from_json(fit.data)
    names = {*LABELS, "release_site", *(name for row in fit.result["estimates"] for name in row["by"])}
    kinds = set()
    for each in data.animals:
        own = each.covariates | {"release_site": each.release_site}
        kinds.add(frozenset((name, own[name]) for name in names if isinstance(own.get(name), str)))
    return Network(data.lines, data.reaches), [dict(each) for each in kinds]


def _drawn(result: Result, filters: Filters) -> list[Estimate]:
    """The answer's own rows, with any branches'; or cumulative survival, if only that parts these fish."""
    cohorts = estimates_of(result, COHORT_SURVIVAL)
    cumulative = [row for row in estimates_of(result, "cumulative_survival") if not row.get("predictive")]
    finer = {name for row in cumulative for name in row["by"]} - {
        name for row in cohorts for name in row["by"]
    }
    if not cohorts or finer & filters.chosen.keys():
        return cumulative
    if finer or result["spec"].get("at"):  # a branch's rows would be of other fish than the curve
        return cohorts
    return [*cohorts, *(row for row in cumulative if row.get("on_branch"))]


def _alike(cohorts: list[Cohort], by: list[tuple[str, str]]) -> list[Cohort]:
    return [each for each in cohorts if all(each.get(name, level) == level for name, level in by)]


def _choose(fit: Fit, filters: Filters) -> Chosen:
    network, cohorts = remembered(f"fitted:{fit.pk}", (fit.job_id, fit.data_digest), lambda: _fitted(fit))
    from_first_detection = fit.result["spec"].get("unheard") == "drop"
    groups: dict[tuple, list[Estimate]] = {}
    for row in _drawn(fit.result, filters):
        groups.setdefault((row["from"], *row["by"].items()), []).append(row)

    def starts_at(place: str, site: str) -> bool:
        return place == site or (from_first_detection and place in network.below(site))

    modelled = {name for row in estimates_of(fit.result, "cumulative_survival") for name in row["by"]}
    rows: dict[str, list[Estimate]] = {}
    pooled: set[str] = set()
    for (start, *by), group in groups.items():
        alike = _alike(cohorts, by)
        ours = [each for each in alike if filters.keeps(each) and starts_at(start, each["release_site"])]
        for river in {each["river"] for each in ours}:
            rows.setdefault(river, []).extend(group)
        if ours:
            # A year has its own row even where the model gives all years one survival.
            kinds = _alike(cohorts, [pair for pair in by if pair[0] in modelled])
            sharing = [each for each in kinds if starts_at(start, each["release_site"])]
            pooled |= {
                name for name, value in filters.chosen.items() for each in sharing if each.get(name) != value
            }
    rivers = [
        RiverSurvival(river, course(network, (row["from"] for row in rows[river])), rows[river])
        for river in sorted(rows, key=natural)
    ]
    return Chosen(rivers, all(map(filters.keeps, cohorts)), [name for name in LABELS if name in pooled])
