"""Who changed what, and when. There is no revert: an old version is typed in, and checked, like any other."""

from datetime import datetime
from typing import Any

from django.contrib.admin.utils import unquote
from django.core.exceptions import ObjectDoesNotExist
from django.core.paginator import Paginator
from django.db.models import Field, QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.template.response import TemplateResponse
from django.urls import path
from django.utils.html import format_html_join

from apps.studies.access import studies_for
from apps.studies.admin.base import ReadOnlyStudyAdmin, zoned
from apps.studies.models import Study

VERSIONS_PER_PAGE = 50
ACTIONS = {"+": "Added", "~": "Changed", "-": "Deleted"}


class HistoryAdmin(ReadOnlyStudyAdmin):
    list_before_template = "admin/studies/history_link.html"

    def get_urls(self) -> list[Any]:
        name = f"{self.opts.app_label}_{self.opts.model_name}_all_history"
        view = self.admin_site.admin_view(self.history_view)
        return [path("history/", view, name=name), *super().get_urls()]

    def history_view(
        self, request: HttpRequest, object_id: str | None = None, extra_context: Any = None
    ) -> HttpResponse:
        """One record's history, even after its deletion; with no id, that of all records of this kind."""
        studies = {study.pk: study for study in studies_for(request.user)}
        owner = "study_id" if self.study_path else "id"
        versions = self.model.history.filter(**{f"{owner}__in": studies})
        title = f"History of {self.opts.verbose_name_plural}"
        if object_id is not None:
            versions = _of_record(versions, unquote(object_id))
            record = self.get_object(request, unquote(object_id))
            if not (record or versions.exists()):
                raise Http404
            title = f"History of {record or f'a deleted {self.opts.verbose_name}'}"
        versions = versions.select_related("history_user").order_by("-history_date", "-history_id")
        page = Paginator(versions, VERSIONS_PER_PAGE).get_page(request.GET.get("p"))
        table = {
            "headers": ["When", "Who", "Study", "What", "Values"],
            "rows": [_describe(version, studies[getattr(version, owner)]) for version in page],
        }
        context = {"title": title, "opts": self.opts, "page": page, "table": table}
        request.current_app = self.admin_site.name
        return TemplateResponse(
            request, "admin/studies/history.html", self.admin_site.each_context(request) | context
        )

    # Django's own log would be a second, partial history.
    def log_addition(self, *args: Any, **kwargs: Any) -> None:
        pass

    log_change = log_deletions = log_addition


def _of_record(versions: QuerySet, object_id: str) -> QuerySet:
    try:
        return versions.filter(id=int(object_id))
    except ValueError:
        raise Http404 from None


def _describe(version: Any, study: Study) -> list[str]:
    previous = version.prev_record if version.history_type == "~" else None
    values = []
    for field in version.tracked_fields:
        if field.name in ("id", "study"):
            continue
        new = _value(version, field, study)
        if previous is None:
            if new:
                values.append((field.verbose_name, new))
        elif getattr(previous, field.attname) != getattr(version, field.attname):
            values.append((field.verbose_name, f"{_value(previous, field, study) or '–'} → {new or '–'}"))
    if version.history_change_reason:
        values.append(("note", version.history_change_reason))
    return [
        zoned(version.history_date, study),
        str(version.history_user or "–"),
        study.name,
        f"{ACTIONS[version.history_type]} {_name(version)}",
        format_html_join("", "<div>{}: {}</div>", values),
    ]


def _name(version: Any) -> str:
    try:
        return str(version.instance)
    except ObjectDoesNotExist:  # its name is made from a record that has since been deleted
        return f"no. {version.id}"


def _value(version: Any, field: Field, study: Study) -> str:
    try:
        value = getattr(version, field.name)
    except ObjectDoesNotExist:
        return f"no. {getattr(version, field.attname)} (deleted)"
    if isinstance(value, datetime):
        return zoned(value, study)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value in (None, {}) else str(value)
