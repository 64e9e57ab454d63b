"""What a reader must know before any number: how far the fit can be trusted, and which data it is of."""

from apps.studies.models import Study
from apps.survival.models import Fit
from apps.survival.results.document import Words
from apps.survival.results.sections.checks import failures
from apps.survival.season.choosing import why_no_answer
from apps.survival.season.provisional import provisional_reason
from smoltweb.common.text import counted


def cautions(study: Study, fit: Fit | None) -> list[Words]:
    found = []
    if study.simulated:
        found.append(Words("Simulated data. No number in this report is of real fish.", "warning"))
    if fit is None:
        text = f"No fit. This report has no estimates. {why_no_answer(study)}"
        return [*found, Words(text, "warning")]
    if not fit.converged:
        found.append(Words("Not converged. Do not rely on this fit’s numbers: see Checks.", "error"))
    elif failed := failures(fit.result):
        found.append(Words(f"Failed {counted(len(failed), 'check')}: see the answer.", "error"))
    if fit.is_stale:
        text = "Stale. The study’s data have changed since this fit, whose estimates are of the older data."
        found.append(Words(text, "warning"))
    if reason := provisional_reason(fit):
        found.append(Words(f"Provisional. {reason}", "warning"))
    if upload := fit.histories:
        text = (
            f"Uploaded histories. This fit is of the ready-made histories in {upload.name}, not of the "
            "study’s own fish. Its lines are named by occasion."
        )
        if upload.undone:
            text += " That upload has since been undone."
        found.append(Words(text, "note"))
    return found


def of_todays_data(study: Study, fit: Fit | None) -> list[Words]:
    """For a section that is worked out afresh, wherever the fit saw something else."""
    if fit is None:
        return []
    if fit.histories_id:
        text = "This section describes the study’s own records today, not the uploaded histories of the fit."
        return [Words(text, "note")]
    if fit.is_stale:
        when = study.local(fit.job.created)
        return [
            Words(f"This section describes today’s data. The fit is of older data, from {when}.", "warning")
        ]
    if fit.revision != study.revision:
        text = (
            "This section describes today’s records. Some are newer than the fit, but no history has changed."
        )
        return [Words(text, "muted")]
    return []
