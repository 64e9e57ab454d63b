"""What keeps the JSON of a fit's figures small."""

import numpy as np

from apps.survival.engine import Drawings, Estimate
from apps.survival.figures.parts.points import Plotly

MOST_ROWS_SENT = 60
MOST_VIOLINS = 400  # in a figure; more are points with intervals
MOST_QUANTILES, FEWEST_QUANTILES = 6000, 20  # in a figure; in a violin


def without_long_table(drawn: Plotly, table_address: str) -> Plotly:
    """A long table weighs more than its figure, so it is fetched only if someone downloads it."""
    meta = drawn["layout"]["meta"]
    meta["table_address"] = table_address
    if len(meta["table"]["rows"]) > MOST_ROWS_SENT:
        del meta["table"]
    return drawn


def outlines_for(rows: list[Estimate], drawings: Drawings) -> dict[str, list[float]]:
    """The more violins a figure has, the smaller each is, and the fewer quantiles it needs."""
    stored = drawings.get("estimates", {})
    own = {key: stored[key] for row in rows if (key := str(row["id"])) in stored}
    if len(own) > MOST_VIOLINS:
        return {}
    count = max(MOST_QUANTILES // max(len(own), 1), FEWEST_QUANTILES)
    levels = (np.arange(count) + 0.5) / count
    return {
        key: each if len(each) <= count else np.quantile(each, levels, method="hazen").round(5).tolist()
        for key, each in own.items()
    }
