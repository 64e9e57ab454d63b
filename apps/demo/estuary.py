"""An invented estuary with eight receivers and a side branch, like the study of Gibson et al. (2015)."""

from apps.demo.layout import Layout, Line, Reach, River

SEASON = (5, 11)

ESTUARY = Layout(
    years=range(2023, 2024),
    rivers=[River("Osprey", "Osprey Trap", (5, 23))],
    reach_from={
        "Osprey Trap": Reach("Head of Tide", 4, "river", survival=0.95, spread=0, days=0.8),
        "Head of Tide": Reach("Upper Flats", 5, "estuary", survival=0.90, spread=0, days=0.7),
        "Upper Flats": Reach("Bass Pool", 4, "estuary", survival=0.80, spread=0, days=0.4),
        "Bass Pool": Reach("Confluence", 6, "estuary", survival=0.80, spread=0, days=0.4),
        "Confluence": Reach("Narrows", 8, "estuary", survival=0.88, spread=0, days=0.4),
        "Narrows": Reach("River Mouth", 9, "estuary", survival=0.90, spread=0, days=0.4),
        "River Mouth": Reach("Outer Basin", 12, "bay", survival=0.90, spread=0, days=1.0),
        # No smolt takes the side branch.
        "Eel Creek": Reach("Confluence", 5, "estuary", survival=1, spread=0, days=0.4),
    },
    lines={
        "Head of Tide": Line(45.150, -63.270, stations=1, detection=0.95, season=SEASON),
        "Upper Flats": Line(45.145, -63.325, stations=1, detection=0.92, season=SEASON),
        "Bass Pool": Line(45.135, -63.368, stations=1, detection=0.90, season=SEASON),
        "Eel Creek": Line(45.125, -63.440, stations=1, detection=0.90, season=SEASON),
        "Confluence": Line(45.165, -63.420, stations=1, detection=0.85, season=SEASON),
        "Narrows": Line(45.230, -63.440, stations=1, detection=0.80, season=SEASON),
        "River Mouth": Line(45.300, -63.480, stations=1, detection=0.80, season=SEASON),
        "Outer Basin": Line(45.330, -63.620, stations=1, detection=0.70, season=SEASON),
    },
    fish_per_cohort=(80, 80),
    tag_life_days={"V9": 50},
    small_tags_after=2023,
    length_effect_per_mm=0,
    detection_spread=0,
    pings=(3, 30),
    fallback=0.1,
    lingering=0.03,
    grounds=("Upper Flats", "Bass Pool"),
    side_branch=("Eel Creek",),
)
