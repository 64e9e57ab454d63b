from typing import Any

from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from unfold.sites import UnfoldAdminSite


class RecordsSite(UnfoldAdminSite):
    """Open to whoever is signed in. Each list then shows what the user's memberships allow."""

    index_title = "Records"
    index_template = "admin/records_index.html"

    def has_permission(self, request: HttpRequest) -> bool:
        return request.user.is_active

    def login(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> HttpResponse:
        return redirect_to_login(request.GET.get("next") or reverse("admin:index"))

    def get_urls(self) -> list[Any]:
        # "View on site" redirects to any object's address, and so would tell an outsider a study's slug.
        return [url for url in super().get_urls() if getattr(url, "name", None) != "view_on_site"]
