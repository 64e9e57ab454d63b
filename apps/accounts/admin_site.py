from collections.abc import Callable
from typing import Any

from csp.decorators import csp_update
from django.contrib import admin
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path, reverse
from django.utils.module_loading import import_string
from unfold.sites import UnfoldAdminSite

View = Callable[..., Any] | str

_pages: list[tuple[str, View, str, dict[str, Any]]] = []


def add_page(route: str, view: View, name: str, **arguments: Any) -> None:
    """Give the admin a page that belongs to no one list. Call it as an app's admin is imported.

    Every command imports the admin, so name a view by its dotted path if its imports are heavy.
    """
    _pages.append((route, view, name, arguments))


def admin_page(request: HttpRequest, template: str, title: str, **context: Any) -> HttpResponse:
    request.current_app = admin.site.name
    return render(request, template, {**admin.site.each_context(request), "title": title, **context})


class RecordsSite(UnfoldAdminSite):
    """Open to whoever is signed in. Each list then shows what the user's memberships allow."""

    index_title = "Records"
    index_template = "admin/records_index.html"

    def has_permission(self, request: HttpRequest) -> bool:
        return request.user.is_active

    def login(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> HttpResponse:
        return redirect_to_login(request.GET.get("next") or reverse("admin:index"))

    def password_change(
        self, request: HttpRequest, extra_context: dict[str, Any] | None = None
    ) -> HttpResponse:
        """The admin's own form would let the old password be guessed without limit."""
        return redirect("account")

    def admin_view(self, view: Callable[..., Any], cacheable: bool = False) -> Any:
        """Unfold's menus use Alpine, which evaluates its attributes."""
        return csp_update({"script-src": ["'unsafe-eval'"]})(super().admin_view(view, cacheable))

    def get_urls(self) -> list[Any]:
        pages = [
            path(
                route,
                self.admin_view(import_string(view) if isinstance(view, str) else view),
                more,
                name=name,
            )
            for route, view, name, more in _pages
        ]
        # "View on site" redirects to any object's address, and so would tell an outsider a study's slug.
        return pages + [url for url in super().get_urls() if getattr(url, "name", None) != "view_on_site"]
