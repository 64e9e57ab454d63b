"""Changes that no file makes unasked."""

from apps.ingest.records.draft import Draft


def ask_before_overwriting(draft: Draft) -> None:
    pass
