"""Who changed what, and when. There is no revert: an old version is typed in, and checked, like any other."""

from typing import Any

from django.contrib.admin.utils import unquote
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.urls import path

from apps.accounts.admin_site import add_page, admin_page
from apps.studies.access import studies_for, study_page
from apps.studies.admin.base import ReadOnlyStudyAdmin
from apps.studies.admin.versions import ACTIONS, KINDS, page_of_changes, versions_in
from apps.studies.models import Study

TEMPLATE = "admin/studies/history.html"


class HistoryAdmin(ReadOnlyStudyAdmin):
    has_history = True

    def get_urls(self) -> list[Any]:
        name = f"{self.opts.app_label}_{self.opts.model_name}_all_history"
        view = self.admin_site.admin_view(self.history_view)
        return [path("history/", view, name=name), *super().get_urls()]

    def versions(self, studies: list[Study], key: int | None) -> list[QuerySet]:
        versions = versions_in(self.model, studies)
        return [versions if key is None else versions.filter(id=key)]

    def history_view(
        self, request: HttpRequest, object_id: str | None = None, extra_context: Any = None
    ) -> HttpResponse:
        """One record's history, even after its deletion; with no id, that of all records of this kind."""
        studies = list(studies_for(request.user))
        try:
            versions = self.versions(studies, None if object_id is None else int(unquote(object_id)))
        except ValueError:
            raise Http404 from None
        title = f"History of {self.opts.verbose_name_plural}"
        if object_id is not None:
            record = self.get_object(request, unquote(object_id))
            if not (record or versions[0].exists()):
                raise Http404
            title = f"History of {record or f'a deleted {self.opts.verbose_name}'}"
        changes = page_of_changes(versions, studies, request.GET.get("p"))
        return admin_page(request, TEMPLATE, title, opts=self.opts, **changes)

    # Django's own log would be a second, partial history.
    def log_addition(self, *args: Any, **kwargs: Any) -> None:
        pass

    log_change = log_deletions = log_addition


def all_changes(request: HttpRequest) -> HttpResponse:
    return _recent_changes(request, list(studies_for(request.user)))


@study_page()
def study_changes(request: HttpRequest, study: Study) -> HttpResponse:
    return _recent_changes(request, [study], study=study)


def _recent_changes(request: HttpRequest, studies: list[Study], **context: Any) -> HttpResponse:
    kind, action, who = (request.GET.get(name, "").strip() for name in ("kind", "action", "who"))
    wanted = {"history_type": ACTIONS.get(action), "history_user__username__iexact": who}
    versions = [
        versions_in(model, studies).filter(**{lookup: value for lookup, value in wanted.items() if value})
        for model in ([KINDS[kind]] if kind in KINDS else KINDS.values())
    ]
    context |= page_of_changes(versions, studies, request.GET.get("p"))
    return admin_page(
        request, TEMPLATE, "Recent changes", kinds=KINDS.keys(), actions=ACTIONS.keys(), **context
    )


add_page("changes/", all_changes, "changes")
add_page("changes/<slug:slug>/", study_changes, "study-changes")
