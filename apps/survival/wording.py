"""Variables, lists and a result's rows in a biologist's words, for tables, figures and sentences alike."""

import re
from collections.abc import Iterable, Mapping
from typing import Literal, NamedTuple, TypedDict

from apps.survival.engine import AVERAGE, AnswerRow, By, Correction, Count, Curve, Estimate, Result, Summary

QUANTITIES = {
    "survival": "Survival",
    "detection": "Detection",
    "route": "Route share",
    "route_survival": "Survival by route",
    "cumulative_survival": "Cumulative survival",
    "survival_times_detection": "Survival × detection",
    "survival_per_km": "Survival per km",
    "survival_per_day": "Survival per day",
    "daily_survival": "Daily survival",
    "survival_after_release": "Survival just after release",
    "cohort_survival": "Survival of the fish released",
    "minimum_survival": "Minimum survival",
}
TESTS = {
    "release": "RELEASE's tests 2 and 3",
    "fletcher": "Fletcher's c-hat",
    "bootstrap": "Parametric bootstrap",
    "median": "Median c-hat",
}
CATEGORIES = {"to_state": "to state"}
LABELS = {
    "fork_length_mm": "fork length",
    "mass_g": "mass",
    "km": "reach length",
    "from": "the place where a reach starts",
    "to": "the line where a reach ends",
    "to_state": "the state reached",
    "since_release": "the number of reaches since release",
    "newly_released": "whether the fish was just released",
    "atu": "accumulated thermal units",
    "photoperiod": "day length",
    "release_offset": "days after the mean release",
    "release_day": "release day of the year",
    "removal": "dam removal",
    "generation_change": "a change in generation",
}
UNITS = {"fork_length_mm": "mm", "mass_g": "g"}
TAG_CURVES = {
    "weibull": "Weibull",
    "loglogistic": "log-logistic",
    "vitality": "vitality",
    "kaplan_meier": "Kaplan-Meier",
}
NOTICED = 0.0005  # a smaller share is shown as none


class LossWords(NamedTuple):
    heading: str
    when: str  # it follows "fish that passed"


Loss = Literal["gaps", "tags", "season_end"]
LOSSES: dict[Loss, LossWords] = {
    "gaps": LossWords("Gaps", "while receivers were out"),
    "tags": LossWords("Tag life", "after their tags’ life"),
    "season_end": LossWords("Season’s end", "after a line’s last download"),
}
DAYS = {
    "survival": "that a fish enters the reach",
    "detection": "that a fish passes the line",
    "route": "that a fish reaches the fork",
}


def label_of(name: str, on: str = "") -> str:
    """`on` is what the variable acts on, if that is known."""
    if name in LABELS:
        return LABELS[name]
    if daily := re.fullmatch(r"(\w+)_at_entry", name):
        return f"{label_of(daily[1])} on the day {DAYS.get(on, 'of passage')}"
    if window := re.fullmatch(r"(\w+)_(\d+)d", name):
        return f"{label_of(window[1])} over {window[2]} days from release"
    return name.replace("_", " ").strip() or name


def fish_with(at: Mapping[str, str | float]) -> list[str]:
    """A specification's `at`, as what follows "fish with"."""

    def said(name: str, value: str | float) -> str:
        if value == AVERAGE:
            return f"an average {label_of(name)}"
        if isinstance(value, str):
            return f"{label_of(name)} {value}"
        return f"{label_of(name)} at {float(f'{value:.4g}'):g} {UNITS.get(name, '')}".strip()

    return [said(*each) for each in at.items()]


def has_states(result: Result) -> bool:
    """Is it of multistate histories? A study's result has `migration`, whatever its columns are named."""
    return not result.get("migration") and any("to_state" in row["by"] for row in result["estimates"])


def is_averaged(result: Result) -> bool:
    """Are its estimates averaged over a set of models?"""
    return len(result.get("models", ())) > 1


def is_timed(result: Result) -> bool:
    """Are passage times in its likelihood?"""
    return "timing" in result and result["timing"]["used"]


def corrections_of(result: Result, quantity: str) -> list[tuple[Estimate, Correction]]:
    """Its estimates with their plain ones, where either has a number that the model does not fix."""
    every = result["timing"]["corrections"] if "timing" in result else []
    pairs = ((result["estimates"][each["id"]], each) for each in every)
    return [
        (row, each)
        for row, each in pairs
        if row["quantity"] == quantity
        and row["status"] != "fixed"
        and (row["estimate"], each["plain"]["estimate"]) != (None, None)
    ]


def percent(share: float) -> str:
    return f"{in_hundreds(share)}%"


def in_hundreds(share: float) -> str:
    """Nearly all is not all, and nearly none is not none."""
    return f"{100 * share:z.{int(NOTICED <= min(share, 1 - share) <= 0.005)}f}"


def estimates_of(result: Result, quantity: str) -> list[Estimate]:
    return [row for row in result["estimates"] if row["quantity"] == quantity]


def key_of(estimate: Estimate) -> object:
    """Equal for rows of two fits that estimate the same thing."""
    places = map(estimate.get, ("quantity", "from", "to", "line", "via"))
    return (*places, frozenset(estimate["by"].items()), bool(estimate.get("predictive")))


def place_of(row: Estimate | Curve | Count) -> str:
    if "from" not in row:
        return row["line"]
    place = f"{row['from']} to {row['to']}"
    if "via" not in row:
        return place
    if row["via"] is None:
        return f"{place}, all routes"
    return f"{place}, directly" if row["via"] == row["to"] else f"{place} via {row['via']}"


class Grouped(TypedDict):
    """Any row that is of one kind of fish."""

    by: By


def group_of(row: Grouped, without: tuple[str, ...] = ()) -> str:
    """Its categories, such as "North, 2014, origin wild"."""
    parts = [
        level if name in ("river", "year") else f"{CATEGORIES.get(name, name)} {level}"
        for name, level in row["by"].items()
        if name not in without
    ]
    if row.get("predictive") and "year" not in without:
        parts.append("new year")
    return ", ".join(parts)


def tags_of(test: Grouped) -> str:
    """The tags that a tag-life test is of, such as "tag model V9, tag lot 3"."""
    return ", ".join(f"{label_of(name)} {level}" for name, level in test["by"].items())


def describe(estimate: Estimate) -> str:
    return ", ".join(
        filter(None, [f"{QUANTITIES[estimate['quantity']]}: {place_of(estimate)}", group_of(estimate)])
    )


class Shown(NamedTuple):
    """A row's numbers as text. Each is empty where there is none."""

    estimate: str
    error: str
    interval: str
    status: str  # empty for a plain estimate
    reason: str  # why there is no number, or what a borrowed one rests on

    @property
    def note(self) -> str:
        return ": ".join(filter(None, [self.status, self.reason]))

    @property
    def with_interval(self) -> str:
        return f"{self.estimate} (95%: {self.interval})" if self.interval else self.estimate


def shown_as(row: Summary, style: str = ".3g", remarks: Iterable[str] = ()) -> Shown:
    """`style` is the format of its numbers. `remarks` follow its status, if it has numbers."""
    status = row["status"]
    if row["estimate"] is None:
        return Shown("", "", "", "At a boundary" if status == "boundary" else "Not estimable", row["reason"])
    notes = [] if status == "estimated" else [status.replace("boundary", "at a boundary")]
    if row.get("interval") == "profile":
        notes.append("profile interval")
    if row.get("provisional"):
        notes.append("provisional")
    return Shown(
        estimate=f"{row['estimate']:{style}}",
        error=f"{row['se']:{style}}" if status not in ("fixed", "boundary") and row.get("se") else "",
        interval="" if status == "fixed" else f"{row['lower']:{style}} to {row['upper']:{style}}",
        status=", ".join([*notes, *remarks]),
        reason=row.get("reason", "") if status == "borrowed" else "",
    )


def decimals_of(quantity: str) -> int:
    return 5 if quantity in ("survival_per_km", "survival_per_day", "daily_survival") else 3


def shown(row: Estimate) -> Shown:
    remarks = ["shared by the reaches that leave this fork"] if row.get("shared") else []
    if row["quantity"] == "minimum_survival":
        remarks.append(f"{row['fish_arrived']:,} known to have arrived")
        if "fish_removed" in row:
            remarks.append(f"{row['fish_removed']:,} taken out alive above it count as not arriving")
    if (adjusted := row.get("adjusted")) and adjusted["eaten"] and adjusted["estimate"] is not None:
        remarks.append(
            f"{adjusted['estimate']:.3f} adjusted for {adjusted['eaten']} of {adjusted['fish']} eaten"
        )
    return shown_as(row, f".{decimals_of(row['quantity'])}f", remarks)


def shown_answer(row: AnswerRow) -> Shown:
    return shown_as(row, "z.5f" if row["scale"] == "per_km" else "z.3f")


def subject_of(row: AnswerRow) -> str:
    """Which survival a row of an answer is about."""
    parts = [
        f"{row['from']} to {row['to']}" if "from" in row else "",
        "cumulative" if row.get("quantity") == "cumulative_survival" else "",
        "control" if row.get("role") == "control" else "",
        group_of(row),
        "per km" if row["scale"] == "per_km" else "",
    ]
    return ", ".join(filter(None, parts)) or "whole reaches"
