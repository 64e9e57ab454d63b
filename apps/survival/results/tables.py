"""A result's rows in words and as CSV, for pages, commands and the API."""

from collections.abc import Iterator
from typing import Any

from smoltweb.common.spreadsheets import csv_lines

Row = dict[str, Any]

QUANTITIES = {
    "survival": "Survival",
    "detection": "Detection",
    "route": "Route share",
    "route_survival": "Survival by route",
    "cumulative_survival": "Cumulative survival",
    "survival_times_detection": "Survival × detection",
    "survival_per_km": "Survival per km",
    "survival_per_day": "Survival per day",
}
CATEGORIES = {"to_state": "to state"}
CSV_BEFORE = ("id", "quantity", "from", "to", "line")
CSV_AFTER = (
    *("estimate", "mean", "se", "lower", "upper", "cv", "status", "predictive", "provisional"),
    *("km", "days", "rhat", "ess_bulk", "reason"),
)
CSV_ADJUSTED = {f"adjusted_{key}": key for key in ("estimate", "lower", "upper", "eaten", "fish")}
CSV_BOOTSTRAP = {f"bootstrap_{key}": key for key in ("estimate", "se", "lower", "upper")}


def place_of(estimate: Row) -> str:
    if "from" not in estimate:
        return estimate["line"]
    place = f"{estimate['from']} to {estimate['to']}"
    if "via" not in estimate:
        return place
    if estimate["via"] is None:
        return f"{place}, all routes"
    return f"{place}, directly" if estimate["via"] == estimate["to"] else f"{place} via {estimate['via']}"


def has_states(result: Row) -> bool:
    """Is it of multistate histories? A study's result has `migration`, whatever its columns are named."""
    return not result.get("migration") and any("to_state" in row["by"] for row in result["estimates"])


def key_of(estimate: Row) -> object:
    """Equal for rows of two fits that estimate the same thing."""
    places = map(estimate.get, ("quantity", "from", "to", "line", "via"))
    return (*places, frozenset(estimate["by"].items()), bool(estimate.get("predictive")))


def group_of(row: Row, without: tuple[str, ...] = ()) -> str:
    """Its categories, such as "North, 2014, origin wild"."""
    parts = [
        level if name in ("river", "year") else f"{CATEGORIES.get(name, name)} {level}"
        for name, level in row["by"].items()
        if name not in without
    ]
    return ", ".join(parts + ["new year"] * (bool(row.get("predictive")) and "year" not in without))


def describe(estimate: Row) -> str:
    return ", ".join(
        filter(None, [f"{QUANTITIES[estimate['quantity']]}: {place_of(estimate)}", group_of(estimate)])
    )


def note_of(row: Row) -> str:
    if row["status"] == "not_estimable":
        return f"Not estimable: {row['reason']}"
    if row["status"] == "boundary" and row["estimate"] is None:
        return f"At a boundary: {row['reason']}"
    notes = [row["status"].replace("boundary", "at a boundary")] * (row["status"] != "estimated")
    notes += ["profile interval"] * (row.get("interval") == "profile")
    notes += ["shared by the reaches that leave this fork"] * bool(row.get("shared"))
    notes += ["provisional"] * bool(row.get("provisional"))
    if (adjusted := row.get("adjusted")) and adjusted["eaten"]:
        notes.append(
            f"{adjusted['estimate']:.3f} adjusted for {adjusted['eaten']} of {adjusted['fish']} eaten"
        )
    return ", ".join(notes)


def decimals_of(estimate: Row) -> int:
    return 5 if estimate.get("quantity") in ("survival_per_km", "survival_per_day") else 3


def shown(row: Row) -> Row:
    """The row with its numbers as text."""
    style = f".{decimals_of(row)}f" if "quantity" in row else ".3g"
    known = row["estimate"] is not None
    varies = known and row["status"] != "fixed"
    return {
        **row,
        "place": place_of(row) if "quantity" in row else "",
        "group": group_of(row),
        "median": f"{row['estimate']:{style}}" if known else "",
        "error": f"{row['se']:{style}}" if varies and row["status"] != "boundary" and row.get("se") else "",
        "interval": f"{row['lower']:{style}} to {row['upper']:{style}}" if varies else "",
        "note": note_of(row),
    }


def by_quantity(result: Row) -> dict[str, list[Row]]:
    tables = {
        title: [shown(row) for row in result["estimates"] if row["quantity"] == name]
        for name, title in QUANTITIES.items()
    }
    return {title: rows for title, rows in tables.items() if rows}


def estimates_csv(result: Row) -> Iterator[str]:
    estimates = result["estimates"]
    categories = list(dict.fromkeys(name for row in estimates for name in row["by"]))
    adjusted = CSV_ADJUSTED if any("adjusted" in row for row in estimates) else {}
    after = (*CSV_AFTER, "interval") if result["method"] == "ml" else CSV_AFTER
    rates = {row["id"]: row for row in result.get("rates") or ()}
    resampled = CSV_BOOTSTRAP if rates else {}
    # Last, and only where a river forks, so that no other column moves.
    of_forks = [name for name in ("via", "shared") if any(name in row for row in estimates)]
    last = (*after, *adjusted, *resampled, *of_forks)
    header = [f"by_{name}" if name in (*CSV_BEFORE, *last) else name for name in categories]

    def cells(row: Row) -> list[object]:
        flags = {name: str(bool(row.get(name))).lower() for name in ("predictive", "provisional", "shared")}
        return [
            *map(row.get, CSV_BEFORE),
            *map(row["by"].get, categories),
            *map((row | flags).get, after),
            *map(row.get("adjusted", {}).get, adjusted.values()),
            *map(rates.get(row.get("id"), {}).get, resampled.values()),
            *map((row | flags).get, of_forks),
        ]

    return csv_lines([*CSV_BEFORE, *header, *last], map(cells, estimates))
