"""Hours from sunrise to sunset, where and when each fish was released."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import tzinfo

import numpy as np

from apps.studies.positions import Position
from apps.tracks.rules.daylight import centre, night_share
from apps.tracks.rules.distances import Distances
from apps.tracks.rules.fieldwork import Fieldwork
from apps.tracks.rules.records import FishHistory
from smoltweb.common.errors import Refusal
from smoltweb.common.text import natural, some

PHOTOPERIOD = "photoperiod"


def photoperiods(fish: Sequence[FishHistory], fieldwork: Fieldwork, zone: tzinfo) -> dict[str, float]:
    """By fish ID."""
    positions = {site: _position(site, fieldwork) for site in {each.release_site for each in fish}}
    known = {site: position for site, position in positions.items() if position}
    if nowhere := positions.keys() - known.keys():
        raise Refusal(
            f"photoperiod needs a latitude, and there is none for the release site {some(nowhere)} or for "
            "any line on its river. Give the release site or the stations a latitude and longitude."
        )

    def hours(one: FishHistory) -> float:
        noon = one.release_time.astimezone(zone).replace(hour=12, minute=0, second=0, microsecond=0)
        return round(24 * (1 - float(night_share(np.array(noon.timestamp()), known[one.release_site]))), 6)

    return {each.fish_id: hours(each) for each in fish}


def _position(site: str, fieldwork: Fieldwork) -> Position | None:
    """Its own, or the nearest line's: by km, or by the number of reaches where some have no length."""
    if fieldwork.positions.get(site):
        return centre(sorted(fieldwork.positions[site]))
    reaches = fieldwork.reaches
    if any(reach.km is None for reach in reaches):
        reaches = [replace(reach, km=1) for reach in reaches]
    distances = Distances(reaches, {}, 0)
    joined = [
        (km, natural(line), line)
        for line in fieldwork.lines
        if fieldwork.positions.get(line) and (km := distances.along(site, line)) is not None
    ]
    return centre(sorted(fieldwork.positions[min(joined)[-1]])) if joined else None
