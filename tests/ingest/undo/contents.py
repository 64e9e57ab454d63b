"""All that a study holds, with no keys, so that two studies can be compared."""

from apps.ingest.models import Detection, Download


def contents(study):
    def rows(records, *names):
        return sorted(records.values_list(*names), key=str)

    group = [
        f"release_group__{name}" for name in ("name", "river__name", "release_site__name", "release_time")
    ]
    return {
        "detections": rows(
            Detection.objects.filter(code__study=study),
            *("code__space", "code__number", "receiver__serial", "time_us", "sensor_value", "upload__name"),
        ),
        "downloads": rows(
            Download.objects.filter(upload__study=study), "upload__name", "receiver__serial", "spells"
        ),
        "heard": rows(study.heard_codes, "space", "number"),
        "receivers": rows(study.receivers, "serial", "model"),
        "rivers": rows(study.rivers, "name"),
        "places": rows(study.places, "name", "is_line", "is_release_site"),
        "reaches": rows(study.reaches, "start__name", "end__name", "km", "reach_type", "covariates"),
        "events": rows(
            study.reach_events, "reach__start__name", "reach__end__name", "kind", "first_year", "last_year"
        ),
        "conditions": rows(study.conditions, "river__name", "series", "date", "value"),
        "stations": rows(study.stations, "name", "line__name", "latitude", "longitude"),
        "deployments": rows(study.deployments, "receiver__serial", "station__name", "start", "end"),
        "groups": rows(study.release_groups, "name", "river__name", "release_time"),
        "tags": sorted(sorted(map(str, tag.codes.all())) for tag in study.tags.prefetch_related("codes")),
        "fates": rows(study.fish, "fish_id", "fate", "recovered_at__name", "activation_time", "tag_lot"),
        "test_tags": rows(study.test_tags, "life_days", "failed", "tag_model", "tag_lot"),
        "fish": rows(study.fish, "fish_id", "tag__codes__number", "fork_length_mm", "covariates", *group),
    }
