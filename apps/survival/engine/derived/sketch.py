"""The river of a fit, as its figures need it."""

from apps.survival.engine.design.data import FitData
from apps.survival.engine.estimands.result_types import Sketch


def sketch(data: FitData) -> Sketch | None:
    """Ready-made histories have occasions, and no river."""
    if data.ready_made:
        return None
    # What is listed first is drawn straight on, so a fork's other routes go last.
    reaches = sorted(data.reaches, key=lambda each: data.references.get(each.start, each.end) != each.end)
    return {
        "reaches": [
            {
                "from": reach.start,
                "to": reach.end,
                "km": reach.km,
                "reach_type": str(reach.covariates.get("reach_type", "")),
                "removed": min(
                    (each.first_year for each in reach.events if each.name == "removal"), default=None
                ),
            }
            for reach in reaches
        ],
        "release_sites": list(dict.fromkeys(animal.release_site for animal in data.animals)),
    }
