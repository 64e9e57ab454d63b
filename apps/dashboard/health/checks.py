"""All that needs a person in a study's data, the most harmful first."""

from collections.abc import Iterable
from dataclasses import dataclass

from django.utils import timezone

from apps.dashboard.health import downloads, leftovers, records
from apps.dashboard.health.findings import Finding
from apps.dashboard.health.slips import stored_slips
from apps.dashboard.health.strays import mistyped_tags
from apps.studies.models import Study
from apps.tracks.passages.histories import study_fieldwork

MOST_LISTED = 50

# Each check's title, and why it matters.
WORDS = {
    "downloads_owed": (
        "Downloads still owed",
        "These receivers are back with no download, or fell silent while fish should have been passing. "
        "They count as not listening then, until a file is in or a person says what happened.",
    ),
    "deployments_without_download": (
        "Deployments with no download",
        "These receivers are still out, and count as not listening until a file is in.",
    ),
    "detections_not_loaded": (
        "Detections counted but not loaded",
        "By their own events these receivers heard more than the study holds, so fish may look missed.",
    ),
    "receivers_without_deployment": (
        "Receivers with no deployment",
        "Their detections are kept, but belong to no station.",
    ),
    "detections_outside_deployments": (
        "Detections outside every deployment",
        "They are over a day from any deployment of their receiver, and count for nothing. "
        "That is right for tests in the workshop.",
    ),
    "impossible_clocks": (
        "Impossible clocks",
        "Wrong times can give a detection to the wrong station or fish.",
    ),
    "mistyped_tags": (
        "Tags that may be mistyped",
        "Each was never heard, while a code one character away was. Until it is corrected, its fish counts "
        "as dead. Check it against the tagging notes.",
    ),
    "unlikely_values": (
        "Unlikely values",
        "These tag codes, dates, sizes and tag lives look like slips of the pen, and are used as they stand.",
    ),
    "left_behind": (
        "Records that a mended sheet no longer holds",
        "They still count until they are removed: an extra fish as a death, and an old reach as a fork.",
    ),
    "fish_without_tag": ("Fish with no tag", "They cannot be heard, so they are left out of every estimate."),
    "recoveries_without_fate": (
        "Recovered tags with no fate",
        "Was the fish alive? One that was removed alive is censored, and any other counts as a death.",
    ),
    "ambiguous_codes": ("Ambiguous codes", "Their detections are given to no fish."),
    "stations_without_line": ("Stations on no line", "What they heard is in no capture history."),
    "places_without_reach": (
        "Lines and release sites on no reach",
        "Fish cannot be followed to them or from them.",
    ),
    "far_positions": ("Positions far from the rest", "These look like slips of the pen."),
    "uploads_not_loaded": (
        "Uploads that were not loaded",
        "No later file of the same name has put them right.",
    ),
    "undeclared_twins": (
        "Lines that may be twins",
        "Without a twin, a fish that the last line missed cannot be told from a dead one.",
    ),
}


@dataclass(frozen=True)
class Check:
    name: str
    title: str
    why: str
    count: int
    findings: list[Finding]  # the first MOST_LISTED

    @property
    def unlisted(self) -> int:
        return self.count - len(self.findings)


@dataclass(frozen=True)
class Health:
    checks: list[Check]

    @property
    def count(self) -> int:
        return sum(check.count for check in self.checks)

    @property
    def failing(self) -> list[Check]:
        return [check for check in self.checks if check.count]

    @property
    def passing(self) -> list[Check]:
        return [check for check in self.checks if not check.count]


def study_health(study: Study) -> Health:
    deployments = sorted(study_fieldwork(study).deployments, key=lambda d: (d.start, d.station, d.key))
    owed, still_out = downloads.undownloaded(study, deployments, timezone.now())
    never_deployed, outside = downloads.undeployed(study)
    found: dict[str, Iterable[Finding]] = {
        "downloads_owed": [*owed, *downloads.fallen_silent(study, deployments)],
        "deployments_without_download": still_out,
        "detections_not_loaded": downloads.counted_but_not_loaded(study),
        "receivers_without_deployment": never_deployed,
        "detections_outside_deployments": outside,
        "impossible_clocks": downloads.wrong_clocks(study),
        "mistyped_tags": mistyped_tags(study),
        "unlikely_values": stored_slips(study),
        "left_behind": leftovers.left_behind(study),
        "fish_without_tag": records.fish_without_tag(study),
        "recoveries_without_fate": records.recoveries_without_fate(study),
        "ambiguous_codes": records.ambiguous_codes(study),
        "stations_without_line": records.stations_without_line(study),
        "places_without_reach": records.places_without_reach(study),
        "far_positions": records.far_positions(study),
        "uploads_not_loaded": records.unloaded_uploads(study),
        "undeclared_twins": records.undeclared_twins(study),
    }
    listed = {name: list(findings) for name, findings in found.items()}
    return Health([Check(name, *WORDS[name], len(each), each[:MOST_LISTED]) for name, each in listed.items()])
