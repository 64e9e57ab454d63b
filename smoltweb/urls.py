from django.contrib import admin
from django.urls import URLPattern, URLResolver, include, path
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView

from apps.dashboard import urls as dashboard
from apps.jobs.api import Workers
from apps.jobs.views import workers
from apps.reports import urls as reports
from apps.reports.archive import urls as archive
from apps.studies.river import urls as river
from apps.tracks import urls as tracks
from smoltweb.web.health import healthz
from smoltweb.web.manual import manual_page, manual_picture

api: list[URLPattern | URLResolver] = [
    path("", include("apps.studies.api.urls")),
    path("studies/<slug:slug>/", include("apps.ingest.api.urls")),
    path("studies/<slug:slug>/", include(tracks.api)),
    path("studies/<slug:slug>/", include("apps.survival.api.urls")),
    path("studies/<slug:slug>/", include(reports.api)),
    path("studies/<slug:slug>/", include(dashboard.api)),
    *archive.site_api,
    path("workers/", Workers.as_view(), name="workers"),
    path("schema/", SpectacularAPIView.as_view(), name="schema"),
    path("docs/", SpectacularSwaggerSplitView.as_view(url_name="api:schema"), name="docs"),
]

handler400 = "smoltweb.web.error_replies.bad_request"
handler404 = "smoltweb.web.error_replies.not_found"
handler500 = "smoltweb.web.error_replies.server_error"

urlpatterns = [
    path("", include("apps.studies.urls")),
    path("accounts/", include("apps.accounts.urls")),
    path("accounts/me/tokens/", include("apps.tokens.urls")),
    path("studies/<slug:slug>/", include("apps.ingest.urls")),
    path("studies/<slug:slug>/", include(tracks.pages)),
    path("studies/<slug:slug>/", include("apps.survival.urls")),
    path("studies/<slug:slug>/", include(reports.pages)),
    path("studies/<slug:slug>/", include(dashboard.pages)),
    path("studies/<slug:slug>/", include(river.pages)),
    *archive.site_pages,
    path("workers/", workers, name="workers"),
    path("manual/", manual_page, name="manual"),
    path("manual/<path:name>.png", manual_picture),
    path("manual/<path:page>/", manual_page, name="manual"),
    path("admin/", admin.site.urls),
    path("api/v1/", include((api, "api"))),
    path("healthz", healthz),
]
