"""Every route and method, with the least role that the manual promises for it.

To add a route, add a row. `{fish.pk}` is filled in from the things of studies.py, and each such blank is
also tried with the other study's thing. A write needs a body that succeeds. See `Call` for the options.
"""

import json
import re
from dataclasses import asdict

from apps.ingest.mappings.forms import inputs_of
from apps.tracks.rules.screening.thresholds import Thresholds
from tests.access.calls import Call, File, Least
from tests.ingest.mappings.samples import FISH, TAGGING
from tests.reports.archive.zips import VERSION_1

ANYONE, USER, VIEWER, CREW, ANALYST, MANAGER, SUPERUSER, NOBODY = Least

PAGE, API, FIELD = "/studies/{study.slug}/", "/api/v1/studies/{study.slug}/", "/admin/field/{study.slug}/"
PASSWORD = "the old password"
NEW_PASSWORD = {"new_password1": "a new passphrase", "new_password2": "a new passphrase"}
SHEET = {"file": File("flow.csv", b"date,discharge\n2020-05-09,7\n")}
ARCHIVE = {"file": File("study.zip", VERSION_1.read_bytes())}
SPAN = {"start": "2020-08-01 12:00", "end": "2020-08-02 12:00"}
EXCLUDE = {"verdict": "exclude", "reason": "Faulty tag"}
TICKED = EXCLUDE | {"pick": '[{fish.pk}, "", "", ""]'}
THRESHOLDS = json.loads(json.dumps(asdict(Thresholds()), default=lambda choice: choice.value))
MATCHED = inputs_of(FISH, TAGGING.splitlines()[1].split(",")) | {"kind": "fish", "name": "New"}

CALLS = []


def row(methods, address, least, body=None, **options):
    for method in methods.split():
        has_body = body and method not in ("GET", "DELETE")
        CALLS.append(Call(method, address, least, body if has_body else {}, **options))


def reads(least, prefix, addresses, **options):
    for address in addresses.split():
        row("GET", prefix + address, least, **options)


# The site, and accounts
reads(ANYONE, "/", "healthz manual/ manual/site/people/ manual/guide/pictures/survival.png accounts/login/")
reads(ANYONE, "/api/v1/", "schema/ docs/ docs/?script")
row("POST", "/accounts/login/", ANYONE, {"username": "newcomer", "password": PASSWORD}, status=302)
row("POST", "/accounts/logout/", ANYONE, changes=False)
row("GET POST", "/accounts/first/{links.first_key}/", ANYONE, {"username": "new"}, status=302, changes=False)
row("GET POST", "/accounts/password/{links.password}/", ANYONE, NEW_PASSWORD, status=302, changes=False)
row("GET", "/", USER)
row("GET POST", "/new-study/", USER, {"name": "New", "timezone": "UTC"})
row("GET POST", "/accounts/me/", USER, NEW_PASSWORD | {"old_password": PASSWORD})
row("POST", "/accounts/me/tokens/new/", USER)
row("POST", "/accounts/me/tokens/new/", CREW, {"upload_to": "{study.pk}"}, quiet=True)
row("POST", "/accounts/me/tokens/revoke/", USER, {"key": "{token.token_key}"}, only="manager", quiet=True)
row("GET POST", "/accounts/users/", SUPERUSER, {"username": "new"})
row("POST", "/accounts/users/{author.pk}/link/", SUPERUSER, changes=False)
reads(SUPERUSER, "/", "workers/ api/v1/workers/")
row("GET POST", "/restore/", USER, ARCHIVE)
row("GET POST", "/restore/{restore.pk}/", USER, only="manager")
row("POST", "/api/v1/restores/", USER, ARCHIVE)
row("GET", "/api/v1/restores/{restore.pk}/", USER, only="manager")
row("GET POST", "/api/v1/studies/", USER, {"slug": "new", "name": "New"})

# A study as a whole
row("GET", PAGE, VIEWER)
reads(VIEWER, PAGE, "health/ starting/ people/ archive/ report/?fit={bayes.pk} river/ river/drawing/")
row("POST", PAGE + "people/add/", MANAGER, {"user": "newcomer", "role": "crew"})
row("POST", PAGE + "people/{member.pk}/role/", MANAGER, {"role": "manager"})
row("POST", PAGE + "people/{member.pk}/remove/", MANAGER)
row("POST", PAGE + "archive/", MANAGER)
row("GET", PAGE + "archive.zip", MANAGER)
row("GET POST", PAGE + "river/reaches/new/", CREW, {"start": "Spring", "end": "Falls"})
row(
    "GET POST",
    PAGE + "river/reaches/{spare_reach.pk}/",
    CREW,
    {"remove": 1, "version": "{spare_reach.version}"},
)
row("GET", API, VIEWER)
row("PUT PATCH", API, MANAGER, {"slug": "{study.slug}", "name": "New"})
reads(VIEWER, API, "health/ dashboard/ dashboard/figures/map/ report.html?fit={bayes.pk}")
row("GET POST", API + "archive/", MANAGER)
row("GET", API + "archive.zip", MANAGER)

# Uploads and detections
reads(VIEWER, PAGE, "uploads/ uploads/{upload.pk}/ uploads/{upload.pk}/file/ mappings/")
row("GET POST", PAGE + "uploads/new/", CREW, SHEET | {"mapping": "{mapping.name}"})
row("POST", PAGE + "uploads/stage/", CREW, SHEET)
row("POST", PAGE + "uploads/staged/", CREW, {"files": '[["flow.csv", "{staged.ticket}"]]'})
row("GET POST", PAGE + "uploads/recent/", CREW, status=302, changes=False)
row("POST", PAGE + "uploads/{queued_upload.pk}/cancel/", CREW)
row("POST", PAGE + "uploads/{held_upload.pk}/decide/", CREW, {"agree": 1})
row("POST", PAGE + "uploads/{held_upload.pk}/answer/", CREW, {"agree": 1})
row("GET POST", PAGE + "uploads/{upload.pk}/undo/", CREW)
row("GET", PAGE + "uploads/{mended_upload.pk}/again/", CREW)
row("POST", PAGE + "uploads/{mended_upload.pk}/again/", CREW, {"date_order": "dmy"}, changes=False)
row("GET", API + "uploads/{upload.pk}/undo/preview/", CREW)
row(
    "GET POST",
    PAGE + "uploads/{mended_upload.pk}/leftovers/",
    CREW,
    {"remove": 1, "record": "condition:{left_over.pk}"},
)
row("GET", PAGE + "uploads/{unread_upload.pk}/columns/?saved={mapping.name}", CREW)
row("POST", PAGE + "uploads/{unread_upload.pk}/columns/", CREW, MATCHED)
row("GET POST", PAGE + "mappings/{mapping.pk}/", CREW, {"name": "New", "definition": json.dumps(FISH)})
row("POST", PAGE + "mappings/{mapping.pk}/delete/", CREW)
row("GET", PAGE + "downloads/{download.pk}/clock/", VIEWER)
row("POST", PAGE + "downloads/{download.pk}/clock/", CREW, {"way": "remove"})
reads(VIEWER, API, "uploads/ uploads/{upload.pk}/", for_upload_token=True)
row("POST", API + "uploads/", CREW, SHEET | {"mapping": "{mapping.name}"}, for_upload_token=True)
reads(VIEWER, API + "uploads/", "{upload.pk}/file/ {undone_upload.pk}/undo/")
row("POST", API + "uploads/{queued_upload.pk}/cancel/", CREW)
row("POST", API + "uploads/{upload.pk}/undo/", CREW)
reads(VIEWER, API, "uploads/{mended_upload.pk}/leftovers/")
row("POST", API + "uploads/{mended_upload.pk}/leftovers/", CREW, {"choice": "remove"})
reads(VIEWER, API, "detections/?upload={upload.pk} detections.csv?fish={fish.fish_id}")
reads(VIEWER, API, "detections/counts/?line={line.name} receiver-events/?upload={upload.pk}")
reads(VIEWER, API, "downloads/?upload={upload.pk} downloads/{download.pk}/ mappings/ mappings/{mapping.pk}/")
row("PUT DELETE", API + "downloads/{download.pk}/clock/", CREW, {"seconds_ahead": 5})
row("POST", API + "mappings/", CREW, {"name": "New", "definition": FISH})
row("PUT PATCH DELETE", API + "mappings/{mapping.pk}/", CREW, {"name": "New", "definition": FISH})

# Tracks
reads(VIEWER, PAGE, "histories.csv?river={river.name} histories.inp review/ review/visits/ review/decisions/")
reads(VIEWER, PAGE, "fish/{fish.pk}/ fish/{fish.pk}/detections/ screening/ migration/ predation/")
row("GET", PAGE + "fish/?id={fish.fish_id}", VIEWER, status=302)
row("POST", PAGE + "review/decisions/", VIEWER, changes=False)
row("POST", PAGE + "review/", ANALYST, TICKED)
row("POST", PAGE + "review/visits/", ANALYST, TICKED)
row("POST", PAGE + "fish/{eaten.pk}/", ANALYST, TICKED)
row("POST", PAGE + "review/decisions/{decision.pk}/withdraw/", ANALYST)
row("POST", PAGE + "screening/", ANALYST, THRESHOLDS | {"visit_gap_minutes": 45})
EATEN = {"fish": "{eaten.fish_id}", "time-{eaten.fish_id}": "2020-05-04 00:00"}
row("POST", PAGE + "predation/confirm/", ANALYST, EATEN)
row("POST", PAGE + "predation/remember/?grounds={line.name}", ANALYST)
row("POST", PAGE + "predation/species/", ANALYST, {"mark": "{fish.species}"})
reads(VIEWER, API, "histories/?river={river.name} histories.csv histories.inp screening/")
reads(VIEWER, API, "visits/?fish={fish.fish_id} visits.csv decisions/ decisions/{decision.pk}/")
reads(VIEWER, API, "fish/{fish.pk}/track/ fish/{fish.pk}/track/figure/")
reads(VIEWER, API + "migration/", "speed/ speed.csv figures/speed/")
reads(VIEWER, API, "predation/?grounds={line.name} predation/metrics.csv predation/figures/tracks/")
row("POST", API + "decisions/", ANALYST, EXCLUDE | {"fish": "{fish.fish_id}"})
row("DELETE", API + "decisions/{decision.pk}/", ANALYST)
row("PATCH", API + "screening/", ANALYST, {"visit_gap_minutes": 45})

# Fits
reads(VIEWER, PAGE, "fits/ fits/compare/?first={bayes.pk}&second={ml.pk} season/")
reads(VIEWER, PAGE, "fits/{bayes.pk}/ fits/{ml.pk}/ survival-views/ survival-views/{view.pk}/")
reads(VIEWER, PAGE + "fits/{bayes.pk}/", "changes/ estimates/0/ difference/?first=0&second=1")
reads(VIEWER, PAGE + "fits/{bayes.pk}/", "overlay/?other={ml.pk} questions/ answer/?ask=without_dams")
row("GET", PAGE + "fits/new/?again={ml.pk}", ANALYST)
row("POST", PAGE + "fits/new/?histories={histories.pk}", ANALYST, {"method": "ml"})
row("POST", PAGE + "fits/new/preview/?histories={histories.pk}", ANALYST, {"method": "ml"}, changes=False)
row("POST", PAGE + "fits/{queued_fit.pk}/cancel/", ANALYST)
row("POST", PAGE + "fits/{ml.pk}/follow/", ANALYST)
row("POST", PAGE + "season/settings/", ANALYST, {"quiet_minutes": 7})
row("POST", PAGE + "survival-views/new/", ANALYST, {"across": "predation", "fit": "{bayes.pk}"})
row("POST", PAGE + "survival-views/{view.pk}/again/", ANALYST)
reads(VIEWER, API, "fits/ fits/{bayes.pk}/ fits/{ml.pk}/models.csv fits/{ml.pk}/comparison/ season/")
FIT = API + "fits/{bayes.pk}/"
reads(VIEWER, FIT, "changes/ estimates.csv posterior.nc difference/?first=0&second=1 comparison/")
reads(VIEWER, FIT, "figures/survival/?overlay={ml.pk} figures/survival.csv?overlay={ml.pk}")
reads(VIEWER, FIT, "questions/ questions/0/figure/ answer/?ask=without_dams answer/figure/?ask=without_dams")
row("GET", API + "survival-views/", VIEWER)
reads(VIEWER, API + "survival-views/", "{view.pk}/ {view.pk}/estimates.csv {view.pk}/figure/")
row("POST", API + "fits/", ANALYST, {"histories": "{histories.pk}"})
row("POST", API + "fits/{queued_fit.pk}/cancel/", ANALYST)
row("POST", API + "survival-views/", ANALYST, {"across": "predation"})
row("PATCH DELETE", API + "season/", ANALYST, {"fit": "{ml.pk}"})

# The admin's own pages. Those for any user show what is in that user's studies.
reads(USER, "/admin/", "changes/ sheets/ sheets/fish.csv jsi18n/ studies/ password_change/done/")
row("GET", "/admin/search/?s=a&extended=1", USER)
row("GET", "/admin/", USER)
reads(USER, "/admin/autocomplete/?app_label=studies&model_name=fish&field_name=", "tag release_group")
row("GET", "/admin/autocomplete/?app_label=studies&model_name=fish&field_name=tag&study={study.pk}", VIEWER)
row("GET", "/admin/autocomplete/?app_label=studies&model_name=member&field_name=user", SUPERUSER)
row("GET", "/admin/login/", ANYONE, status=302)
row("POST", "/admin/logout/", ANYONE, changes=False)
row("GET", "/admin/password_change/", USER, status=302)
row("GET", "/admin/studies", USER, status=301)  # the route that catches all others
row("GET", "/admin/changes/{study.slug}/", VIEWER)

# In the field
DEPLOY = {"receiver": "{receiver.pk}", "station": "{spare_station.pk}", "start": SPAN["end"]}
RELEASE = {"river": "{river.pk}", "release_site": "{site.pk}", "release_time": SPAN["start"]}
ENDED = {"end": SPAN["start"], "start": SPAN["end"]}
row("GET", "/admin/field/", USER, status=(200, 302))
row("GET", FIELD, CREW)
row("GET", FIELD + "downloads/", CREW)
row("GET POST", FIELD + "deploy/", CREW, DEPLOY)
row("GET POST", FIELD + "release/", CREW, RELEASE)
row("GET POST", FIELD + "fish/", CREW, {"release_group": "{group.pk}", "fish_id": "New", "tag": "900"})
row(
    "GET POST",
    FIELD + "recovery/",
    CREW,
    {"fish": "{spare_fish.fish_id}", "fate": "dead", "recovered_time": "2021-01-01 12:00"},
)
row("GET POST", FIELD + "{deployment.pk}/recover/", CREW, SPAN)
row("GET POST", FIELD + "{deployment.pk}/lost/", CREW, SPAN)
row("GET POST", FIELD + "{deployment.pk}/outage/", CREW, SPAN)
row("GET POST", FIELD + "{deployment.pk}/move/", CREW, ENDED | {"station": "{spare_station.pk}"})
row("GET POST", FIELD + "{deployment.pk}/swap/", CREW, ENDED | {"receiver": "{receiver.pk}"})
row("GET POST", FIELD + "{spare_deployment.pk}/download/", CREW)


def action_row(model, action, thing, least, **more):
    body = {"action": action, "_selected_action": f"{{{thing}.pk}}", **more}
    row("POST", f"/admin/{model}/", least, body, quiet=True)


def admin_rows(model, thing, *, add=NOBODY, change=NOBODY, delete=NOBODY, body=None):
    """The pages of one list in the admin. Any user has the list, and a member its study's rows."""
    every, key = f"/admin/{model}/", f"{{{thing}.pk}}"
    lists, read = (SUPERUSER, SUPERUSER) if model.startswith(("accounts", "knox")) else (USER, VIEWER)
    row("GET", every, lists)
    if lists is USER:
        row("GET", every + "export/", USER)
    if model.startswith("studies"):
        row("GET", every + "history/", USER)
    row("GET", f"{every}{key}/", USER, status=302)
    reads(read, f"{every}{key}/", "change/ history/")
    row("POST", f"{every}{key}/change/", change, body)
    row("GET POST", f"{every}{key}/delete/", delete, {"post": "yes"})
    action_row(model, "delete_selected", thing, delete, post="yes")
    if add is USER:
        row("GET POST", every + "add/", add, status=302, changes=False)
    else:
        row("GET POST", every + "add/" + "?study={study.pk}" * (lists is USER), add, body)


def record_rows(route, model, least, body):
    """A kind of record. `{line.name|pk}` is a name to the API, and a key to the admin."""
    by_name, by_key = (json.loads(re.sub(r"\.(\w+)\|pk", to, json.dumps(body))) for to in (r".\1", ".pk"))
    by_key = {{"from": "start", "to": "end"}.get(name, name): value for name, value in by_key.items()}
    every, thing = f"{API}{route}/", f"spare_{model}"
    reads(VIEWER, API, f"{route}/ {route}/{{{thing}.pk}}/")
    row("POST", every, least, by_name)
    row("PUT PATCH DELETE", f"{every}{{{thing}.pk}}/", least, by_name)
    admin_rows(f"studies/{model}", thing, add=least, change=least, delete=least, body=by_key)


NAMED, RIVER, RECEIVER = {"name": "New"}, {"river": "{river.name|pk}"}, {"receiver": "{receiver.serial|pk}"}
record_rows("rivers", "river", CREW, NAMED)
record_rows("release-sites", "releasesite", CREW, NAMED)
record_rows("lines", "line", CREW, NAMED)
record_rows("reaches", "reach", CREW, {"from": "{line.name|pk}", "to": "{spare_line.name|pk}"})
record_rows(
    "reach-events", "reachevent", CREW, {"reach": "{reach.pk}", "kind": "shutdown", "first_year": 2001}
)
record_rows("tag-life", "testtag", CREW, {"life_days": 31})
record_rows("conditions", "condition", CREW, RIVER | {"series": "new", "date": "2020-05-03", "value": 1})
record_rows("stations", "station", CREW, NAMED | {"line": "{line.name|pk}"})
record_rows("receivers", "receiver", CREW, {"serial": "555"})
record_rows("deployments", "deployment", CREW, SPAN | RECEIVER | {"station": "{station.name|pk}"})
record_rows("outages", "outage", CREW, SPAN | RECEIVER)
record_rows("silent-lines", "silentline", ANALYST, RIVER | {"line": "{line.name|pk}", "year": 2017})
record_rows("tags", "tag", CREW, {"codes": ["A69-1303-555"]})
record_rows(
    "release-groups", "releasegroup", CREW, RELEASE | NAMED | RIVER | {"release_site": "{site.name|pk}"}
)
record_rows("fish", "fish", CREW, {"fish_id": "New", "release_group": "{group.pk}", "tag": "{tag.pk}"})

action_row("studies/fish", "mark_as_predators", "fish", CREW)
action_row("studies/fish", "mark_as_not_predators", "bass", CREW)
action_row("studies/tag", "set_details", "tag", CREW, apply=1, mass_g=2)

reads(VIEWER, API, "members/ members/{member.pk}/")
row("POST", API + "members/", MANAGER, {"user": "newcomer"})
row("PUT PATCH DELETE", API + "members/{member.pk}/", MANAGER, {"user": "{member.user}", "role": "manager"})
MEMBER = {"username": "newcomer", "role": "manager"}
admin_rows("studies/member", "member", add=MANAGER, change=MANAGER, delete=MANAGER, body=MEMBER)
SETTINGS = {"name": "New", "timezone": "UTC", "default_tag_life_days": 90}
admin_rows("studies/study", "study", add=USER, change=MANAGER, body=SETTINGS)
admin_rows("ingest/upload", "upload")
admin_rows("ingest/detection", "detection")
admin_rows("survival/fit", "bayes")
reads(USER, "/admin/", "ingest/upload/?study__id__exact={study.pk} survival/fit/?study__id__exact={study.pk}")
reads(USER, "/admin/ingest/detection/", "?code__study__id__exact={study.pk} ?q=101")
row("GET", "/admin/ingest/detection/export/?code__study__id__exact={study.pk}", USER)

TWICE = {"password1": "a new passphrase", "password2": "a new passphrase", "usable_password": "true"}
admin_rows("accounts/user", "author", add=SUPERUSER, change=SUPERUSER, body=TWICE | {"username": "new"})
row("GET POST", "/admin/accounts/user/{author.pk}/password/", SUPERUSER, TWICE)
admin_rows("knox/authtoken", "token", delete=SUPERUSER)
