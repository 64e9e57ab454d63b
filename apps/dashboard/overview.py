"""What a study's page says about its data."""

from dataclasses import dataclass

from django.core.cache import cache
from django.urls import reverse

from apps.studies.models import Study
from apps.tracks.passages.detections import DetectionCounts
from apps.tracks.passages.histories import study_snapshot
from apps.tracks.rules.histories.tally import released_fish
from smoltweb.queries.sharing import shared

CACHE_SECONDS = 24 * 3600

RECORDS = {
    "Fish": "fish",
    "Release groups": "releasegroup",
    "Tags": "tag",
    "Lines": "line",
    "Reaches": "reach",
    "Reach events": "reachevent",
    "Test tags": "testtag",
    "Conditions": "condition",
    "Stations": "station",
    "Receivers": "receiver",
    "Deployments": "deployment",
    "Outages": "outage",
    "Silent lines": "silentline",
    "Members": "member",
}


@dataclass(frozen=True)
class Step:
    """Something that a study needs before it can be fitted."""

    name: str
    done: bool


@dataclass(frozen=True)
class Overview:
    fish: int
    lines: int
    receivers: int
    counts: DetectionCounts
    warnings: tuple[str, ...]
    steps: list[Step]
    predators: int = 0

    @property
    def is_ready(self) -> bool:
        return all(step.done for step in self.steps)

    @property
    def is_empty(self) -> bool:
        return not any(step.done for step in self.steps)


def study_overview(study: Study) -> Overview:
    """Worked out once for each revision of the study."""
    key = f"overview:{study.pk}"

    def work_out() -> Overview:
        cache.set(key, found := _work_out(study), CACHE_SECONDS)
        return found[1]

    revision, overview = cache.get(key, (None, None))
    return overview if revision == study.revision else shared(key, study.revision, work_out)


def _work_out(study: Study) -> tuple[int, Overview]:
    snapshot = study_snapshot(study)
    histories = snapshot.histories
    steps = [
        Step("Fish", bool(histories.fish)),
        Step("Reaches", bool(histories.reaches)),
        Step("Stations", study.stations.exclude(line=None).exists()),
        Step("Deployments", study.deployments.exists()),
        Step("Detections", bool(snapshot.counts.detections)),
    ]
    return snapshot.revision, Overview(
        fish=len(released_fish(histories)),
        lines=len(histories.lines),
        receivers=study.receivers.count(),
        counts=snapshot.counts,
        warnings=histories.warnings,
        steps=steps,
        predators=len(histories.fish) - len(released_fish(histories)),
    )


def record_links(study: Study) -> dict[str, str]:
    """The admin's list of each kind of record, filtered to this study."""
    return {
        label: f"{reverse(f'admin:studies_{model}_changelist')}?study__id__exact={study.pk}"
        for label, model in RECORDS.items()
    }
