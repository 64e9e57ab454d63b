"""The plausibility checks, on all that a study has stored, however it came in."""

from collections.abc import Iterator

from apps.dashboard.health.findings import Finding, change_form
from apps.studies.identifiers import Code
from apps.studies.measurements import Size
from apps.studies.models import Deployment, Fish, Outage, ReleaseGroup, Study, StudyRecord, Tag, TestTag
from apps.studies.models.labels import fish_labels
from apps.studies.plausibility.checks import TIMES, Checks
from apps.studies.plausibility.slips import Slip

Found = tuple[Slip | None, type[StudyRecord], int, str]  # with the kind, key and name of its record


def stored_slips(study: Study) -> Iterator[Finding]:
    """The most harmful first."""
    checks = Checks(study)
    found = [
        (slip, kind, pk, name)
        for source in (_of_tags, _of_fish, _of_times)
        for slip, kind, pk, name in source(study, checks)
        if slip
    ]
    for slip, kind, pk, name in sorted(found, key=lambda each: -each[0].level):
        remedy = {f"Correct the {kind._meta.verbose_name}": change_form(kind.__name__.lower(), pk)}
        yield Finding(name, slip.message, remedy, slip.code)


def _of_tags(study: Study, checks: Checks) -> Iterator[Found]:
    names: dict[int, str] = {}
    for tag, space, number in study.tag_codes.values_list("tag", "space", "number"):
        code = Code(space, number)
        yield checks.of_code(code), Tag, tag, names.setdefault(tag, f"Tag {code}")
    for pk, model, life, activated in study.tags.values_list("pk", "model", "life_days", "activation_time"):
        for slip in checks.of_life(Tag, life, model), checks.of_time(Tag, "activation_time", activated):
            yield slip, Tag, pk, names.get(pk, "A tag with no code")
    for pk, model, life, test in study.test_tags.values_list("pk", "tag_model", "life_days", "test"):
        yield checks.of_life(TestTag, life, model), TestTag, pk, f"Tag-life test {test}".strip()


def _of_fish(study: Study, checks: Checks) -> Iterator[Found]:
    rows = study.fish.values_list(
        *("pk", "species", "is_predator", "fork_length_mm", "mass_g", "tag_life_days"),
        *("recovered_time", "activation_time", "release_group__release_time", "tag__model", "tag__life_days"),
        named=True,
    )
    labels = fish_labels(study)
    for fish in rows:
        slips = [
            checks.of_size(Size(fish.fork_length_mm, fish.mass_g), fish.species, fish.is_predator),
            checks.of_life(Fish, fish.tag_life_days, fish.tag__model or ""),
            checks.of_time(Fish, "recovered_time", fish.recovered_time),
            checks.of_activation(
                fish.activation_time,
                fish.release_group__release_time,
                fish.tag_life_days or fish.tag__life_days,
            ),
        ]
        yield from ((slip, Fish, fish.pk, f"Fish {labels.get(fish.pk)}") for slip in slips if slip)


def _of_times(study: Study, checks: Checks) -> Iterator[Found]:
    for kind, title, name in (
        (ReleaseGroup, "Release group", "name"),
        (Deployment, "Receiver", "receiver__serial"),
        (Outage, "Receiver", "receiver__serial"),
    ):
        for row in kind._default_manager.filter(study=study).values("pk", name, *TIMES[kind]):
            for field in TIMES[kind]:
                yield checks.of_time(kind, field, row[field]), kind, row["pk"], f"{title} {row[name]}"
