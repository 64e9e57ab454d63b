"""A small simulated study with one of everything that an address can name."""

from datetime import UTC, date, datetime
from types import SimpleNamespace

from django.core.files.base import ContentFile

from apps.accounts.models import User
from apps.ingest.clocks.setting import correct_clock
from apps.ingest.mappings.saved import save_mapping
from apps.ingest.models import Detection, Download
from apps.ingest.models.mappings import Mapping
from apps.ingest.undo.running import ask_to_undo
from apps.ingest.uploads.dropzone.staging import stage
from apps.ingest.uploads.receiving import receive
from apps.jobs.running import run_job
from apps.reports.archive.transfers import ask_to_export, ask_to_restore
from apps.studies import models as m
from apps.studies.river.editing import version_of
from apps.survival.fits.creating import create_fit
from apps.survival.season.choosing import choose_model
from apps.survival.sensitivity.creating import create_fit_set
from apps.tracks.review.deciding import decide
from tests.ingest.clocks.logs import events
from tests.ingest.mappings.samples import FISH, TAGGING
from tests.reports.archive.zips import VERSION_1

# The lines that hear each fish, a day apart. The last smolt moves as the two bass do.
SMOLTS = ["ABC"] * 9 + ["AB"] * 3 + ["AC"] * 2 + ["BC"] * 2 + ["A"] * 2 + ["ABABCBABAB"]
BASS = ["BABCBABAB", "BABABCBABA"]
BAYES = {"chains": 2, "draws": 100, "questions": [{"ask": "without_dams"}]}
MODEL_SET = {"method": "ml", "models": {"detection": ["~ 1", "~ line"]}}
OURS, THEIRS = "zedq", "wyxq"
APRIL, JULY = (datetime(2020, month, 1, tzinfo=UTC) for month in (4, 7))


def make_study(mark, manager):
    """Its things by the names that the table of routes uses. Their text holds `mark`, to show a leak."""
    study = m.Study.objects.create(slug=f"{mark}-study", name=f"{mark} study", simulated=True)
    m.Member.objects.create(study=study, user=manager, role="manager")
    author = User.objects.create_user(f"{mark}-author")
    member = m.Member.objects.create(study=study, user=author, role="analyst")
    things = SimpleNamespace(study=study, author=author, member=member)
    for add in (_upload, _record, _fit):
        vars(things).update(add(study, mark, author))
        study.refresh_from_db()
    things.staged = SimpleNamespace(ticket=stage(study, ContentFile(b"date,discharge\n2020-05-08,2\n")))
    _run(ask_to_export(study))
    things.restore = ask_to_restore(ContentFile(VERSION_1.read_bytes(), "a.zip"), manager, f"{mark}-copy")
    return things


def _run(asked, status="succeeded"):
    job = run_job(asked.job_id)
    assert job.status == status, job.error
    return type(asked).objects.get(pk=asked.pk)


def _upload(study, mark, author):
    def sent(name, text, **options):
        file = ContentFile(text.encode(), f"{mark}-{name}.csv")
        return receive(study, file, user=author, queue=False, **options).upload

    def fish(number, length=140):
        species, is_predator = ("salmon", "no") if number < len(SMOLTS) else ("bass", "yes")
        release = f"{mark} river,{mark} trap,2020-05-01 00:00"
        return f"{mark}{number},{mark}-{number},{release},{mark} {species},{is_predator},{length}\n"

    routes, serials = SMOLTS + BASS, {"A": f"{mark}A", "B": "101", "C": f"{mark}C"}
    fish_header = "fish_id,tag,river,release_site,release_time,species,is_predator,fork_length_mm\n"
    sheets = {
        "fish": fish_header + "".join(fish(number) for number in range(len(routes))),
        "reaches": f"from,to,km,reach_type\n{mark} trap,{mark} A,5,free_flowing\n"
        f"{mark} A,{mark} B,5,dam\n{mark} B,{mark} C,5,free_flowing\n",
        "stations": "station,line,latitude,longitude\n"
        + "".join(f"{mark} {line}1,{mark} {line},55.{at},-6\n" for at, line in enumerate(serials)),
        "deployments": "receiver,station,start,end\n"
        + "".join(f"{serial},{mark} {line}1,2020-04-20,2020-06-20\n" for line, serial in serials.items()),
        "events": events("2020-04-20 08:00:00", "2020-05-20 08:00:00", ahead=120),
    }
    for name, text in sheets.items():
        _run(sent(name, text))
    pings = "".join(
        f"2020-05-{day:02}T{number:02}:{minute}Z,{serials[line]},{mark}-{number}\n"
        for number, route in enumerate(routes)
        for day, line in enumerate(route, 2)
        for minute in (10, 20)
    )
    upload = _run(sent("pings", f"time,receiver,tag\n{pings}"))
    download = Download.objects.get(upload=upload, receiver__serial="101")
    correct_clock(download, author, seconds_ahead=30)
    undone = _run(sent("flow", "date,discharge\n2020-05-01,12.5\n"))
    _run(ask_to_undo(undone, author, queue=False))
    warmth = "date,temperature\n2020-04-01,8\n2020-04-02,9\n"
    _run(sent("warmth", warmth + "2020-04-30,10\n"))
    return {
        "mended_upload": _run(sent("warmth", warmth)),
        "left_over": study.conditions.get(date="2020-04-30"),
        "upload": upload,
        "download": download,
        "detection": Detection.objects.filter(upload=upload).first(),
        "undone_upload": undone,
        "histories": _run(sent("histories", "ch,freq\n111,9\n110,4\n101,3\n100,7\n")),
        "held_upload": _run(sent("lengths", fish_header + fish(0, 150), ask_first=True), "cancelled"),
        "unread_upload": _run(sent("tagging", TAGGING), "failed"),
        "queued_upload": sent("later", "date,discharge\n2020-05-02,3\n"),
        "mapping": save_mapping(Mapping(study=study), f"{mark} mapping", FISH),
    }


def _record(study, mark, author):
    """A `spare` is used by no other record, and so can be deleted."""

    def add(kind, /, **fields):
        return kind.objects.create(study=study, **fields)

    def tag(number):
        made = add(m.Tag, serial=f"{mark} tag {number}")
        add(m.TagCode, tag=made, space=mark.upper(), number=number)
        return made

    river, site = study.rivers.get(), m.ReleaseSite.objects.get(study=study)
    line, dam = m.Line.objects.get(study=study, name=f"{mark} A"), study.reaches.get(reach_type="dam")
    group, station = study.release_groups.get(), add(m.Station, name=f"{mark} buoy")
    receiver, out = (add(m.Receiver, serial=f"{mark}{letter}") for letter in "DE")
    spare_reach = study.reaches.get(end__name=f"{mark} C")
    spare_reach.version = version_of(spare_reach)
    return {
        "river": river,
        "site": site,
        "line": line,
        "reach": dam,
        "group": group,
        "station": station,
        "receiver": receiver,
        "tag": tag("900"),
        "fish": study.fish.get(fish_id=f"{mark}0"),
        "eaten": study.fish.get(fish_id=f"{mark}{len(SMOLTS) - 1}"),
        "bass": study.fish.filter(is_predator=True).first(),
        "decision": decide(study, author, "exclude", f"{mark}1", f"{mark} reason"),
        "deployment": add(m.Deployment, receiver=out, station=station, start=JULY),
        "spare_river": add(m.River, name=f"{mark} brook"),
        "spare_releasesite": add(m.ReleaseSite, name=f"{mark} ramp"),
        "spare_line": add(m.Line, name=f"{mark} D"),
        "spare_reach": spare_reach,
        "spare_reachevent": add(m.ReachEvent, reach=dam, kind="removal", first_year=2030, note=mark),
        "spare_testtag": add(m.TestTag, life_days=30, test=mark),
        "spare_condition": add(m.Condition, river=river, series=mark, date=date(2020, 5, 1), value=3),
        "spare_station": add(m.Station, name=f"{mark} pier"),
        "spare_receiver": add(m.Receiver, serial=f"{mark}F", model=f"{mark} model"),
        "spare_deployment": add(m.Deployment, receiver=out, station=station, start=APRIL, end=JULY),
        "spare_outage": add(m.Outage, receiver=out, start=APRIL, end=JULY, reason=mark),
        "spare_silentline": add(m.SilentLine, line=line, year=2018, reason=mark),
        "spare_tag": tag("901"),
        "spare_releasegroup": add(
            m.ReleaseGroup, name=mark, river=river, release_site=site, release_time=JULY
        ),
        "spare_fish": add(m.Fish, fish_id=f"{mark} untagged", release_group=group),
    }


def _fit(study, mark, author):
    bayes = _run(create_fit(study, BAYES, author, f"{mark} Bayesian"))
    choose_model(bayes, author)
    view = create_fit_set(study, "predation", {"method": "ml"}, author, f"{mark} view")
    for fit in view.fits:
        _run(fit)
    return {
        "bayes": bayes,
        "ml": _run(create_fit(study, MODEL_SET, author, f"{mark} models")),
        "view": view,
        "queued_fit": create_fit(study, {}, author, f"{mark} queued"),
    }
