"""An invented gulf: four rivers, two bays and a strait, laid out like the study of Chaput et al. (2019)."""

from apps.demo.layout import Layout, Line, Reach, River

YEARS = range(2018, 2024)

RIVERS = [
    River("Alder", "Alder Forks", (5, 14)),
    River("Birch", "Birch Falls", (5, 18), missed_years=(2020,)),
    River("Cedar", "Cedar Pool", (5, 22)),
    River("Larch", "Larch Bridge", (5, 27)),
]

REACH_FROM = {
    "Alder Forks": Reach("Alder Tide", 127, "river", survival=0.80, spread=0.5, days=5.2),
    "Birch Falls": Reach("Birch Tide", 30, "river", survival=0.90, spread=0.3, days=2.9),
    "Cedar Pool": Reach("Cedar Tide", 115, "river", survival=0.85, spread=0.4, days=4.4),
    "Larch Bridge": Reach("Larch Tide", 8, "river", survival=0.95, spread=0.3, days=1.2),
    "Alder Tide": Reach("Heron Bay", 68, "bay", survival=0.65, spread=0.5, days=3.6),
    "Birch Tide": Reach("Heron Bay", 67, "bay", survival=0.55, spread=0.5, days=4.6),
    "Cedar Tide": Reach("Tern Bay", 106, "bay", survival=0.82, spread=0.4, days=7.4),
    "Larch Tide": Reach("Tern Bay", 47, "bay", survival=0.80, spread=0.4, days=8.0),
    "Heron Bay": Reach("Gannet Strait", 800, "gulf", survival=0.62, spread=0.3, days=46),
    "Tern Bay": Reach("Gannet Strait", 780, "gulf", survival=0.56, spread=0.4, days=38),
    "Gannet Strait": Reach("Gannet Twin", 3.5, "twin", survival=0.99, spread=0, days=0.2),
}

LINES = {
    "Alder Tide": Line(46.85, -65.60, stations=1, detection=0.93, season=(5, 8)),
    "Birch Tide": Line(47.05, -65.70, stations=1, detection=0.90, season=(5, 8)),
    "Cedar Tide": Line(47.95, -66.60, stations=1, detection=0.85, season=(5, 8)),
    "Larch Tide": Line(48.25, -65.85, stations=1, detection=0.92, season=(5, 8)),
    "Heron Bay": Line(47.15, -64.95, stations=2, detection=0.88, season=(5, 9)),
    "Tern Bay": Line(48.00, -65.40, stations=2, detection=0.72, season=(5, 9)),
    "Gannet Strait": Line(51.30, -57.00, stations=2, detection=0.65, season=(6, 10), first_year=YEARS[1]),
    "Gannet Twin": Line(51.32, -56.97, stations=2, detection=0.70, season=(6, 10), first_year=YEARS[-2]),
}

GULF = Layout(
    years=YEARS,
    rivers=RIVERS,
    reach_from=REACH_FROM,
    lines=LINES,
    fish_per_cohort=(44, 56),
    tag_life_days={"V9": 140, "V8": 110},
    small_tags_after=YEARS[1],
    length_effect_per_mm=0.02,
    detection_spread=0.35,
    pings=(2, 7),
)
