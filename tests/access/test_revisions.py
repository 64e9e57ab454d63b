"""Fits learn that they are stale, and caches that they are old, from the study's revision alone."""

from django.apps import apps

from tests.access.calls import Least
from tests.access.table import CALLS

# Requests for work, which raises the revision when it is done, and choices that are read afresh.
NOT_DATA = {"Upload", "Undo", "Mapping", "PredatorLine"}
DATA = {
    model._meta.db_table
    for app in ("studies", "ingest", "tracks")
    for model in apps.get_app_config(app).get_models(include_auto_created=True)
    if model.__name__ not in NOT_DATA
}
WRITES = [call for call in CALLS if call.method != "GET" and Least.VIEWER <= call.least <= Least.MANAGER]


def test_every_write_to_a_studys_data_raises_its_revision(site):
    changes = {str(call): site.ask(site.visitors[call.only or "manager"], call).changed for call in WRITES}
    to_data = {call: tables for call, tables in changes.items() if DATA.intersection(tables)}
    assert len(to_data) > len(WRITES) / 2
    assert not {call: tables for call, tables in to_data.items() if "studies_study" not in tables}
