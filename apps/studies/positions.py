"""Distances on the globe. No Django here."""

import math

EARTH_RADIUS_KM = 6371.0088

Position = tuple[float, float]  # latitude and longitude


def great_circle_km(one: Position, other: Position) -> float:
    """By the haversine formula."""
    north, east, other_north, other_east = map(math.radians, (*one, *other))
    across = math.cos(north) * math.cos(other_north) * math.sin((other_east - east) / 2) ** 2
    return (
        2 * EARTH_RADIUS_KM * math.asin(min(1, math.sqrt(math.sin((other_north - north) / 2) ** 2 + across)))
    )
