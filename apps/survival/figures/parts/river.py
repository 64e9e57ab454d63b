"""The river that a result is about."""

from apps.survival.engine import Drawings, Estimate, Result
from apps.survival.wording import key_of
from smoltweb.drawing.river_drawing import Reach
from smoltweb.drawing.river_layout import upstream_first


def reaches_of(result: Result, drawings: Drawings) -> list[Reach]:
    if river := drawings.get("river"):
        return [Reach(each["from"], each["to"], each["km"], each["reach_type"]) for each in river["reaches"]]
    # Ready-made histories and older fits have no fork. A reach comes before any run that starts with it.
    rows, below = result["estimates"], dict[str, str]()
    for row in rows:
        if row["quantity"] == "survival":
            below.setdefault(row["from"], row["to"])
    lengths = {
        (row["from"], row["to"]): row.get("km") for row in rows if row["quantity"] == "survival_per_km"
    }
    return [Reach(start, end, lengths.get((start, end))) for start, end in below.items()]


def release_sites_of(result: Result, drawings: Drawings) -> list[str]:
    if river := drawings.get("river"):
        return river["release_sites"]
    if result["spec"].get("unheard") == "drop":  # cumulative survival is then from first detection
        return []
    return [row["from"] for row in result["estimates"] if row["quantity"] == "cumulative_survival"]


def branch_by_branch(reaches: list[Reach]) -> list[Reach]:
    """In downstream order, with the reaches of a tributary or a channel together."""
    spots = {(reach.link, 0): reach for reach in reaches}
    order = upstream_first(
        [segment for spot, reach in spots.items() for segment in ((reach.start, spot), (spot, reach.end))]
    )
    return [spots[spot] for spot in order if not isinstance(spot, str)]


def rows_by_reach(result: Result, quantity: str) -> dict[tuple[str, str], list[Estimate]]:
    """No prediction for a new year, and no run of reaches that has the same ends as an earlier reach."""
    found: dict[tuple[str, str], dict[object, Estimate]] = {}
    for row in result["estimates"]:
        if row["quantity"] == quantity and not row.get("predictive"):
            found.setdefault((row["from"], row["to"]), {}).setdefault(key_of(row), row)
    return {link: list(rows.values()) for link, rows in found.items()}
