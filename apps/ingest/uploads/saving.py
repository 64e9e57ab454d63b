"""Save one reading of an upload. The caller holds the study, in a transaction."""

from apps.ingest.detections.events import save_events
from apps.ingest.detections.matching import Matcher
from apps.ingest.detections.saving import save_detections, save_empty_download, warn_of_ambiguities
from apps.ingest.formats.detections import Detections
from apps.ingest.formats.events import Events
from apps.ingest.formats.mark.captures import Histories
from apps.ingest.formats.problems import Problem, errors
from apps.ingest.formats.readers import Reading
from apps.ingest.formats.records import Sheet
from apps.ingest.models import Upload
from apps.ingest.records.draft import Draft
from apps.ingest.records.sheets import draft_file
from apps.ingest.uploads.report import Report, describe, sheet_outcome
from apps.jobs.running import Run


def save_reading(upload: Upload, reading: Reading, run: Run) -> Report:
    """One with an error among its problems saves nothing."""
    if isinstance(reading.content, Histories) and reading.content.unnamed:
        return describe(reading, [Problem(reading.content.unnamed)])
    draft = draft_file(upload.study, reading)
    outcome = {} if errors(draft.problems) else _save(upload, draft, run)
    report = describe(reading, draft.problems) | outcome
    report["problems"] = report.pop("problems")  # last, where a reader of the JSON looks for them
    return report


def _save(upload: Upload, draft: Draft, run: Run) -> Report:
    run.progress(0.4, "Saving")
    content = draft.reading.content
    if isinstance(content, Sheet):
        outcome = sheet_outcome(draft)
        draft.save(upload)
        if content.fish:
            warn_of_ambiguities(draft, Matcher(upload.study))
        return outcome
    if isinstance(content, Events):
        draft.save(upload)
        return save_events(upload, draft, content)
    if not isinstance(content, Detections):
        return {}
    if draft.reading.rows:
        outcome = save_detections(upload, draft, content.frame, run)
    else:
        outcome = save_empty_download(upload, draft, content)
    return (save_events(upload, draft, content.events) if content.events else {}) | outcome
