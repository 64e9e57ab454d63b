"""An analysis laid out for its page."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from django.db.models import Count, Q

from apps.studies.models import Study
from apps.studies.models.labels import fish_keys, release_year
from apps.studies.times import write_time
from apps.tracks.predation.tables import spread
from apps.tracks.rules.network import Network
from apps.tracks.rules.predation.metrics import LABELS, metric_names
from apps.tracks.rules.predation.results import Analysis
from apps.tracks.rules.records import ReachRecord
from smoltweb.common.times import from_microseconds

MOST_ROWS = 400  # each is two fields of a form, and Django takes a thousand


def short(value: float) -> str:
    if value >= 100 or value == int(value):
        return f"{value:,.0f}"
    return f"{value:.1f}" if value >= 10 else f"{value:.2f}"


def local(time_us: int | None, study: Study) -> str:
    return "" if time_us is None else write_time(from_microseconds(time_us), study.zone)


def study_options(study: Study) -> dict[str, Any]:
    smolts = study.fish.filter(is_predator=False).order_by()
    releases = smolts.values_list("release_group__release_time", flat=True).distinct()
    species = study.fish.exclude(species="").order_by("species").values("species")
    reaches = [ReachRecord(*ends) for ends in study.reaches.values_list("start__name", "end__name")]
    return {
        "lines": Network(study.places.filter(is_line=True).values_list("name", flat=True), reaches).lines,
        "rivers": sorted(smolts.values_list("release_group__river__name", flat=True).distinct()),
        "years": sorted({release_year(study, time) for time in releases}),
        "species": species.annotate(fish=Count("pk"), predators=Count("pk", filter=Q(is_predator=True))),
    }


def shown(analysis: Analysis, study: Study, typed: Mapping[str, Any], ticked: list[str]) -> dict[str, Any]:
    """`typed` and `ticked` are of a confirmation that was refused, so that nothing is lost."""
    keys = fish_keys(study)
    proposals = sorted(analysis.proposals, key=lambda each: each.confirmed_us is not None)
    rows = []
    for each in proposals[:MOST_ROWS]:
        time = local(each.time_us if each.confirmed_us is None else each.confirmed_us, study)
        rows.append(
            {
                "proposal": each,
                "pk": keys.get(each.fish_id, 0),
                "time": typed.get(f"time-{each.fish_id}", time),
                "is_ticked": each.fish_id in ticked,
                "is_as_proposed": each.confirmed_us in (None, each.time_us),
            }
        )
    proposed = {each.fish_id for each in proposals}
    near_misses = Counter({tag.fish_id: tag.runs for tag in analysis.tags if tag.fish_id not in proposed})
    return {
        "analysis": analysis,
        "start": local(analysis.choices.start_us, study)[:16],
        "end": local(analysis.choices.end_us, study)[:16],
        "rows": rows,
        "confirmed": sum(each.confirmed_us is not None for each in proposals),
        "near_misses": [(name, keys.get(name, 0), runs) for name, runs in (+near_misses).most_common()],
        "runs": analysis.runs,
        "spreads": [
            (
                LABELS[name],
                [{k: short(v) for k, v in spread(each, name).items()} for each in analysis.clusters],
            )
            for name in metric_names(analysis.choices)
        ],
    }
