"""A small made-up study with one record of every kind."""

from datetime import UTC, datetime

from apps.studies import models as m

MAY = datetime(2014, 5, 2, 12, tzinfo=UTC)
JUNE = datetime(2014, 6, 2, 12, tzinfo=UTC)


def add_records(study, mark):
    """The records by API route. Every name holds `mark`, so that a leak is easy to find."""

    def add(kind, /, **fields):
        return kind.objects.create(study=study, **fields)

    river = add(m.River, name=f"{mark} river")
    site = add(m.ReleaseSite, name=f"{mark} site")
    line = add(m.Line, name=f"{mark} line")
    station = add(m.Station, name=f"{mark} station", line=line)
    receiver = add(m.Receiver, serial=f"{mark} receiver")
    tag = add(m.Tag, serial=f"{mark} tag", model=f"{mark} model")
    add(m.TagCode, tag=tag, space="A69-1303", number=mark.upper())
    group = add(m.ReleaseGroup, name=f"{mark} group", river=river, release_site=site, release_time=MAY)
    reach = add(m.Reach, start=site, end=line, zone=f"{mark} zone")
    return {
        "rivers": river,
        "release-sites": site,
        "lines": line,
        "reaches": reach,
        "reach-events": add(m.ReachEvent, reach=reach, kind="removal", first_year=2013, note=f"{mark} note"),
        "tag-life": add(m.TestTag, life_days=30, test=f"{mark} test"),
        "conditions": add(m.Condition, river=river, series="discharge", date=MAY.date(), value=3.5),
        "stations": station,
        "receivers": receiver,
        "deployments": add(m.Deployment, receiver=receiver, station=station, start=MAY, end=JUNE),
        "outages": add(m.Outage, receiver=receiver, start=MAY, end=JUNE),
        "silent-lines": add(m.SilentLine, line=line, year=2014),
        "tags": tag,
        "release-groups": group,
        "fish": add(m.Fish, fish_id=f"{mark} fish", release_group=group, tag=tag, species=f"{mark} species"),
    }


KINDS = [
    "rivers",
    "release-sites",
    "lines",
    "reaches",
    "reach-events",
    "tag-life",
    "conditions",
    "stations",
    "receivers",
    "deployments",
    "outages",
    "silent-lines",
    "tags",
    "release-groups",
    "fish",
    "members",
]


def revision(study):
    return m.Study.objects.get(pk=study.pk).revision


def admin_url(record_or_model, tail=""):
    """The admin's list of this kind of record, or a page below it."""
    return f"/admin/studies/{record_or_model._meta.model_name}/{tail}"
