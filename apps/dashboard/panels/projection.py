"""Web Mercator, in kilometres that are true at the middle of the map. Tiles use the same projection."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from apps.studies.positions import EARTH_RADIUS_KM, Position

FURTHEST_NORTH = 85.05  # where Web Mercator ends
DEEPEST_ZOOM, TILES_ACROSS = 17, 3

Range = tuple[float, float]


def middle(positions: Sequence[Position]) -> Position:
    """Of the smallest box that holds them, which may lie across the antimeridian."""
    norths, easts = (sorted(each) for each in zip(*positions, strict=True))
    gap, west = max(((east - easts[at - 1]) % 360, east) for at, east in enumerate(easts))
    return (norths[0] + norths[-1]) / 2, _wrapped(west + (360 - gap) % 360 / 2)


def _wrapped(degrees: float) -> float:
    return (degrees + 180) % 360 - 180


def _radians_north(latitude: float) -> float:
    return math.radians(max(-FURTHEST_NORTH, min(latitude, FURTHEST_NORTH)))


def _stretched(latitude: float) -> float:
    return math.asinh(math.tan(_radians_north(latitude)))


class Projection:
    def __init__(self, positions: Sequence[Position]) -> None:
        self._north, self._east = middle(positions)
        self._radius = EARTH_RADIUS_KM * math.cos(_radians_north(self._north))

    def km(self, position: Position) -> tuple[float, float]:
        """East and north of the middle."""
        north, east = position
        across = math.radians(_wrapped(east - self._east))
        return self._radius * across, self._radius * (_stretched(north) - _stretched(self._north))

    def tiles(self, template: str, x: Range, y: Range) -> Iterator[dict[str, Any]]:
        """Plotly's images, for the tiles of one zoom level that cover these ranges."""
        world = math.tau * self._radius
        wanted = math.log2(TILES_ACROSS * world / max(x[1] - x[0], y[1] - y[0]))
        zoom = max(0, min(round(wanted), DEEPEST_ZOOM))
        count, side = 2**zoom, world / 2**zoom
        left = -self._radius * math.radians(self._east + 180)
        top = self._radius * (math.pi - _stretched(self._north))
        for column in range(int((x[0] - left) // side), int((x[1] - left) // side) + 1):
            for row in range(max(int((top - y[1]) // side), 0), min(int((top - y[0]) // side) + 1, count)):
                source = template
                for name, value in {"{z}": zoom, "{x}": column % count, "{y}": row}.items():
                    source = source.replace(name, str(value))
                yield {
                    "source": source,
                    **{"xref": "x", "x": left + column * side, "sizex": side},
                    **{"yref": "y", "y": top - row * side, "sizey": side},
                    **{"sizing": "stretch", "layer": "below", "opacity": 0.7},
                }


def round_length(most_km: float) -> float:
    """The longest of 1, 2 or 5 times a power of ten that fits."""
    power = 10.0 ** math.floor(math.log10(most_km))
    return max((step * power for step in (2, 5) if step * power <= most_km), default=power)
