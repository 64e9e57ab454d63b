"""Make a study's report. The API, which the page downloads from, and the command both come through here."""

import os
import re
import stat
from importlib.metadata import version
from pathlib import Path

from django.contrib.staticfiles import finders
from django.template.loader import render_to_string
from django.utils import timezone

from apps.reports.report.contents import chapters
from apps.reports.report.sections.cautions import cautions
from apps.studies.models import Study
from apps.survival.models import Fit
from apps.survival.season.choosing import current_fit
from smoltweb.common.errors import Refusal
from smoltweb.queries.snapshots import one_moment
from smoltweb.storage.whole_files import drafted

STYLES = ("smoltweb/report.css",)
SCRIPTS = ("plotly/plotly.min.js", "smoltweb/figures.js")
MOST_NAMED = 10


def chosen_fit(study: Study, given: str | None) -> Fit | None:
    """The finished fit of that number, or else the study's current one, if it has any."""
    if not given:
        return current_fit(study)
    is_number = re.fullmatch(r"[0-9]{1,15}", given)
    fit = study.fits.select_related("job").filter(pk=given).first() if is_number else None
    if fit and fit.converged is not None:
        return fit
    finished = study.fits.exclude(converged=None).values_list("pk", flat=True)[:MOST_NAMED]
    remedy = (
        f"Its latest finished fits are: {', '.join(map(str, finished))}."
        if finished
        else "None of its fits has finished: name no fit, for a report of the data alone."
    )
    if fit:
        raise Refusal(
            f'Fit {fit.pk} of "{study.slug}" has no result: its status is {fit.job.status}. {remedy}'
        )
    raise Refusal(f'The study "{study.slug}" has no fit "{given[:40]}". {remedy}')


@one_moment()
def report_html(study: Study, fit: Fit | None) -> str:
    """Of one revision, or its sections could disagree, and a fit turn stale with no word of it."""
    study.refresh_from_db()
    if fit:
        fit.study = study
    found = chapters(study, fit)
    has_figures = any(block.kind == "drawing" for chapter in found for block in chapter.blocks)
    context = {
        "study": study,
        "fit": fit,
        "cautions": cautions(study, fit),
        "chapters": found,
        "made": timezone.now(),
        "version": version("smoltweb"),
        "styles": [*map(_asset, STYLES)],
        "scripts": [_asset(name) for name in SCRIPTS if has_figures],
    }
    with timezone.override(study.zone):
        return render_to_string("reports/report/file.html", context)


def _asset(name: str) -> str:
    """Inside a script element, even a string or a comment that holds these would end it or hide its end."""
    text = Path(str(finders.find(name))).read_text(encoding="utf-8")
    return re.sub(r"<(?=/script|!--)", r"\\x3C", text, flags=re.IGNORECASE)


def write_report(study: Study, fit: Fit | None, path: Path) -> None:
    """The file is whole, or as it was: the report is written beside it, and then takes its place."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise Refusal(f"A report is a web page, so end the name {path} with .html.")
    target = Path(os.path.realpath(path))
    try:
        if target.exists() and not target.is_file():
            raise Refusal(f"{path} is a folder or a device. Name a file, such as report.html.")
        with drafted(target) as draft:
            draft.write_bytes(report_html(study, fit).encode())
            if target.exists():  # a private report stays private
                draft.chmod(target.stat().st_mode | stat.S_IRUSR | stat.S_IWUSR)
    except OSError as error:
        raise Refusal(
            f"The report cannot be written to {path}: {error.strerror or error}. Name a file in a folder "
            "that exists, has room and may be written to. Nothing was changed."
        ) from error
