"""A fit's estimates, with their statuses and reasons, from its stored result alone."""

from collections import Counter
from collections.abc import Iterator

from apps.reports.report.document import Block, Heading, Listing, Words
from apps.reports.report.drawing import drawing
from apps.survival.figures import FIGURES, figure_names
from apps.survival.figures.parts.river import is_branched, reaches_of
from apps.survival.models import Fit
from apps.survival.results.ml_tables import table
from apps.survival.results.tables import QUANTITIES, Row, has_states, shown
from smoltweb.common.text import listed

STATUSES = {
    "estimated": "estimated from the histories",
    "borrowed": "borrowed (resting on other years or on an informative prior)",
    "boundary": "at a boundary (0 or 1)",
    "fixed": "fixed by the model",
    "not_estimable": "not estimable",
}
CAPTIONS = {
    "survival": "Survival through each reach",
    "cumulative_survival": "Cumulative survival",
    "survival_by_reach_type": "Survival per km, by reach type",
    "survival_by_group": "Survival through each reach, by group",
    "survival_by_distance": "Survival per km and cumulative survival, against distance",
    "network": "The estimates on the river, which is not to scale. A range is over years or groups",
    "detection": "The chance that a line hears a fish that passes it alive",
    "route": "The share of the fish at a fork that take each branch",
    "route_survival": "Survival by route, from the fork to where the routes meet or end",
    "covariate_curves": "Each covariate over the range of the fitted fish, with the others held still",
    "predicted_counts": "Fish heard at each line, against the model’s 95% prediction",
    "traces": "The chains of the quantities that mixed worst. They should overlap, with no drift",
}
MOVES = "The chance that an animal that survives is in each state on the next occasion"
DERIVED = ("survival_per_km", "survival_per_day", "survival_times_detection")


def figures_of(fit: Fit, *names: str) -> Iterator[Block]:
    """Those of them that this fit has."""
    drawings = fit.drawings or {}
    for name in (each for each in names if each in figure_names(fit.result, drawings)):
        caption = MOVES if name == "route" and has_states(fit.result) else CAPTIONS[name]
        yield drawing(name, f"{caption}.", FIGURES[name](fit.result, drawings), fit.study.simulated)


def estimates(fit: Fit) -> Iterator[Block]:
    result = fit.result
    count = Counter(row["status"] for row in result["estimates"])
    statuses = listed(f"{count[name]:,} {words}" for name, words in STATUSES.items() if count[name])
    yield Words(f"{_how_to_read(result)} Of the {count.total():,} quantities: {statuses}.")
    yield Heading("Survival")
    start = "the first line that heard a fish" if result["spec"].get("unheard") == "drop" else "release"
    yield Words(
        "This is apparent survival: the chance that a working tag passes the next line. A fish that stops "
        f"migrating or loses its tag counts as dead. Cumulative survival is from {start}."
    )
    for name in ("survival", "cumulative_survival"):
        yield from (*figures_of(fit, name), _quantity(result, name))
    yield from figures_of(fit, "survival_by_reach_type", "survival_by_group", "survival_by_distance")
    yield from (_quantity(result, name) for name in DERIVED)
    if any(row["quantity"] == "route" for row in result["estimates"]):
        yield Heading("Moves between states" if has_states(result) else "Routes")
        if is_branched(reaches_of(result, fit.drawings or {})):
            yield from figures_of(fit, "network")
        for name in ("route", "route_survival"):
            yield from (*figures_of(fit, name), _quantity(result, name))
    yield Heading("Detection")
    yield from (*figures_of(fit, "detection"), _quantity(result, "detection"))


def _how_to_read(result: Row) -> str:
    if result["method"] == "bayes":
        return (
            "Estimates are posterior medians with 95% intervals. Where a figure draws a posterior, its dot "
            "is the median, its thick line holds 50% and its thin line 95%."
        )
    averaged = ", averaged over the models of the set," * (len(result.get("models") or ()) > 1)
    return f"Estimates are by maximum likelihood{averaged} with 95% confidence intervals."


def _quantity(result: Row, name: str) -> Listing:
    rows = [row for row in result["estimates"] if row["quantity"] == name]
    listing = estimates_listing(QUANTITIES[name], result, rows)
    listing.is_detail = name in DERIVED
    return listing


def estimates_listing(caption: str, result: Row, rows: list[Row]) -> Listing:
    """A reason that many rows share stands once, under the table."""
    reasons = {reason: 0 for row in rows if (reason := row.get("reason"))}
    reasons = {reason: number for number, reason in enumerate(reasons, start=1)}

    def cells(row: Row) -> Row:
        if not row.get("reason"):
            return shown(row)
        mark = f"note {reasons[row['reason']]}"
        cells = shown(row | {"reason": mark})
        return cells if mark in cells["note"] else cells | {"note": f"{cells['note']} ({mark})".strip()}

    is_ml = result["method"] == "ml"
    place = "Line" if rows and "from" not in rows[0] else "Occasions" if has_states(result) else "Reach"
    columns = {
        "place": (place, ""),
        "group": ("For", ""),
        "median": ("Estimate" if is_ml else "Median", "s"),
        "interval": ("95% interval", "s"),
        "error": ("SE" if is_ml else "SD", "s"),
        "note": ("Status", ""),
    }
    notes = [f"Note {number}. {reason}" for reason, number in reasons.items()]
    return Listing(caption, table([*map(cells, rows)], columns), notes)
