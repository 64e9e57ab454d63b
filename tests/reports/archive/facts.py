"""All that a study holds, with no key in it, so that two sites can be compared.

It goes by the models' fields and not by the archive's columns, so that a column that is lost shows.
"""

import hashlib
import json
import re

from django.core.exceptions import ObjectDoesNotExist
from django.db.models.fields.files import FieldFile

from apps.accounts.models import User
from apps.ingest.models import Detection
from apps.jobs.models import Job
from apps.reports.archive.format.version2 import TABLES
from apps.studies.models import Study
from apps.survival.fits.study_data import screened_data
from apps.survival.models import VerbatimJSONField

OF_THE_SITE = {"study", "study_history", "members", "members_history", "jobs", "people"}


def facts(slug):
    study = Study.objects.get(slug=slug)
    uploads = dict(study.uploads.values_list("pk", "name"))
    tables = {each.name: _rows(each, study) for each in TABLES if each.name not in OF_THE_SITE}
    text = json.dumps(tables, default=str)
    text = re.sub(r'"upload": (\d+)', lambda found: f'"upload": "{uploads[int(found[1])]}"', text)
    return {
        **json.loads(text),
        "study": [study.name, study.timezone, study.default_tag_life_days, study.simulated, study.revision],
        "upload order": list(uploads.values()),
        "histories": screened_data(study, {})[0].digest(),
        "stale": [each.is_stale for each in (*study.fits.all(), *study.fit_sets.all())],
    }


def _rows(table, study):
    order = ["code", "receiver_id", "time_us"] if table.model is Detection else ["pk"]
    fields = [
        each for each in table.model._meta.concrete_fields if each.name not in ("id", "study", "history_id")
    ]
    rows = list(table.model._base_manager.filter(**{table.owner: study.pk}).order_by(*order))
    ranks = {key: rank for rank, key in enumerate(sorted({row.id for row in rows}))}
    related = {}

    def value(row, field):
        if not field.is_relation:
            return _value(row, field)
        if (key := (field, getattr(row, field.attname))) not in related:
            related[key] = str(_value(row, field))
        return related[key]

    return [
        {"rank": table.versions_of and ranks[row.id], **{field.name: value(row, field) for field in fields}}
        for row in rows
    ]


def _value(row, field):
    try:
        value = getattr(row, field.name)
    except ObjectDoesNotExist:
        return "deleted"
    if isinstance(field, VerbatimJSONField):
        return field.get_prep_value(value)
    if isinstance(value, FieldFile) and value:
        with value.open("rb") as file:
            return hashlib.sha256(file.read()).hexdigest()
    if isinstance(value, Job):
        return [value.kind, value.created, value.status == "succeeded" and value.finished]
    if isinstance(value, User):
        return value.username.partition(" (archived")[0]
    return value
