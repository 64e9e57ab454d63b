"""A made-up result for a river that splits round an island, with numbers that agree with each other."""

REACHES = [
    ("Trap", "Fork", 10, "free_flowing", 0.9),
    ("Fork", "East", 4, "head_pond", 0.95),
    ("Fork", "West", 2, "free_flowing", 0.95),
    ("East", "Join", 1, "dam", 0.6),
    ("West", "Join", 8, "free_flowing", 0.8),
    ("Join", "Bay", 5, "", 0.5),
    ("Bay", "Sea", 5, "", None),
]
EAST, WEST = 0.95 * 0.6, 0.95 * 0.8
BOTH = 0.25 * EAST + 0.75 * WEST


def made(quantity, start, end, value, by=None, **more):
    numbers = dict.fromkeys(("estimate", "lower", "upper")) | {
        "status": "not_estimable",
        "reason": "Last line.",
    }
    if value is not None:
        numbers = {"estimate": value, "lower": value**1.5, "upper": value**0.5, "status": "estimated"}
    return {"quantity": quantity, "from": start, "to": end, "by": by or {}, **numbers, **more}


def island(change=lambda rows: rows):
    """Its result and drawings."""
    rows = [
        made("survival", start, end, value, **({"shared": True} if start == "Fork" else {}))
        for start, end, _, _, value in REACHES
    ]
    rows += [made("route", "Fork", end, share) for end, share in (("East", 0.25), ("West", 0.75))]
    routes = {"East": EAST, "West": WEST, None: BOTH}
    rows += [made("route_survival", "Fork", "Join", value, via=via) for via, value in routes.items()]
    alive = {"Fork": 1, "East": 0.95, "West": 0.95, "Join": BOTH, "Bay": BOTH * 0.5}
    rows += [made("cumulative_survival", "Trap", line, 0.9 * value) for line, value in alive.items()]
    rows += [
        made("survival_per_km", start, end, value and value ** (1 / km), km=km)
        for start, end, km, _, value in REACHES
    ]
    result = {
        "method": "ml",
        "estimates": [row | {"id": index} for index, row in enumerate(change(rows))],
        "migration": [{"river": "Main", "from": start, "to": end} for start, end, *_ in REACHES],
        "spec": {},
    }
    reaches = [
        {"from": start, "to": end, "km": km, "reach_type": kind, "removed": None}
        for start, end, km, kind, _ in REACHES
    ]
    return result, {"river": {"reaches": reaches, "release_sites": ["Trap"]}}
