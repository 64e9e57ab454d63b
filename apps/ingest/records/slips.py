"""A sheet's values that are possible to store, and unlikely to be meant."""

from apps.ingest.records.draft import Draft


def check_for_slips(draft: Draft) -> None:
    pass
