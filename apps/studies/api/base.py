from typing import Any

from django.utils.functional import cached_property  # functools' has one lock for all requests in 3.11
from rest_framework.permissions import SAFE_METHODS
from rest_framework.request import Request
from rest_framework.views import APIView

from apps.studies.access import get_study
from apps.studies.models import Role, Study


class StudyView(APIView):
    """A route under studies/{slug}/. Any member reads; a write needs `write_role`."""

    write_role = Role.MANAGER

    @cached_property
    def study(self) -> Study:
        role = Role.VIEWER if self.request.method in SAFE_METHODS else self.write_role
        return get_study(self.request.user, self.kwargs["slug"], role)

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        _ = self.study  # checked here, so that no route can forget


class DownloadView(StudyView):
    """It answers with a file. Only its errors are JSON, so `Accept: text/csv` is no reason to refuse."""

    def perform_content_negotiation(self, request: Request, force: bool = False) -> Any:
        return super().perform_content_negotiation(request, force=True)
