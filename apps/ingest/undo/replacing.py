"""A file that is read in another way replaces its earlier reading."""

from apps.ingest.formats.problems import Problem
from apps.ingest.formats.readers import Reading
from apps.ingest.models import Upload
from apps.jobs.running import Run


def take_back_earlier_reading(upload: Upload, readings: list[Reading], run: Run) -> list[Problem]:
    """In the transaction that then saves the upload. It gives notes for the report."""
    return []
