"""What needs a person this morning, a line each."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from urllib.parse import urlencode

from django.db.models import Count, Max
from django.urls import reverse

from apps.dashboard.health.checks import study_health
from apps.dashboard.panels.counting import remembered
from apps.dashboard.panels.filters import Filters
from apps.dashboard.panels.survival import Survival
from apps.jobs.models import Job
from apps.studies.models import Study
from apps.survival.models import Fit
from smoltweb.common.text import counted, some

ERROR, WARNING, WAITING = "error", "warning", "waiting"
ACTIVE = (Job.Status.QUEUED, Job.Status.RUNNING)


@dataclass(frozen=True)
class Item:
    kind: str
    level: str
    text: str
    action: str
    url: str
    details: list[str] = field(default_factory=list)


def of_fish(study: Study, filters: Filters, held_visits: int, owed: list[str]) -> Iterator[Item]:
    if held_visits:
        river = {name: value for name, value in filters.chosen.items() if name == "river"}
        queue = f"{reverse('review', args=[study.slug])}?{urlencode({'flag': 'needs_review', **river})}"
        text = f"{counted(held_visits, 'visit')} held for review, and not counted until accepted."
        yield Item("held_visits", WARNING, text, "Settle held visits", queue)
    if owed:
        text = f"{counted(len(owed), 'download')} owed: {some(owed)}."
        health = reverse("study-health", args=[study.slug])
        yield Item("downloads_owed", WARNING, text, "See what is owed", f"{health}#downloads_owed")


def of_data(study: Study, now: datetime) -> Iterator[Item]:
    by_status = study.uploads.order_by("job__status").values_list("job__status")
    uploads = list(by_status.annotate(Count("pk"), Max("job"), Count("report")))
    # A refused upload raises no revision, and some checks turn on the time.
    version = study.revision, uploads, f"{now:%F %H}"
    # Whoever has just seen an upload refused shares no work that began before that.
    unloaded = [each for each in uploads if each[0] not in (*ACTIVE, Job.Status.SUCCEEDED)]
    name = f"health:{study.pk}:{unloaded}"
    checks = remembered(name, version, lambda: study_health(study).failing, study.revision)
    failing = {check.name: check for check in checks if check.name != "downloads_owed"}
    health = reverse("study-health", args=[study.slug])
    if check := failing.pop("uploads_not_loaded", None):
        names = some(each.subject for each in check.findings)
        text = f"{counted(check.count, 'upload')} refused, or waiting for a yes or no: {names}."
        [own_page] = check.findings[0].remedies.values()
        url = own_page if check.count == 1 else f"{health}#{check.name}"
        yield Item(check.name, ERROR, text, "See why", url)
    if active := sum(count for status, count, *_ in uploads if status in ACTIVE):
        text = f"{counted(active, 'upload')} still being read, and not yet counted here."
        yield Item(
            "uploads_waiting", WAITING, text, "See progress", reverse("upload-list", args=[study.slug])
        )
    if failing:
        found = "; ".join(f"{check.title.lower()} ({check.count:,})" for check in failing.values())
        yield Item("data_health", WARNING, f"Data health: {found}.", "See what to do", health)


def of_fits(study: Study, survival: Survival | None, latest: Fit | None) -> Iterator[Item]:
    """`latest` is the last fit of the study's model to have finished."""
    if latest and not latest.converged:
        text = "The latest fit of the study’s model did not converge, so it is not the study’s answer."
        yield Item("fit_unconverged", ERROR, text, "See what to try", latest.get_absolute_url())
    if survival and (failed := survival.headline.failures):
        text, url = (
            f"The current fit failed {counted(len(failed), 'check')}.",
            survival.fit.get_absolute_url(),
        )
        yield Item("fit_failed_checks", ERROR, text, "See what to try", url)
    if survival and survival.stale:
        text = "The current fit is stale: the histories have changed since."
        yield Item("fit_stale", WARNING, text, "See what changed", survival.fit.get_absolute_url())
    newest = study.fits.select_related("job").first()
    if newest and newest.job.is_active:
        yield Item("fit_waiting", WAITING, "A fit is under way.", "Follow it", newest.get_absolute_url())
    elif newest and newest.job.status == Job.Status.FAILED:
        yield Item(
            "fit_failed", ERROR, "The newest fit failed.", "See the failure", newest.get_absolute_url()
        )


def of_histories(study: Study, warnings: tuple[str, ...]) -> Iterator[Item]:
    if warnings:
        text = f"{counted(len(warnings), 'warning')} to read before you trust an estimate."
        review = reverse("review", args=[study.slug])
        yield Item("history_warnings", WARNING, text, "Look at the fish", review, list(warnings))
