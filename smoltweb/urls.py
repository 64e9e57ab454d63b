from django.contrib import admin
from django.urls import include, path

from smoltweb.health import healthz

api = [
    path("", include("apps.studies.api.urls")),
    path("studies/<slug:slug>/", include("apps.ingest.api.urls")),
    path("studies/<slug:slug>/", include("apps.tracks.api.urls")),
    path("studies/<slug:slug>/", include("apps.survival.api.urls")),
]

urlpatterns = [
    path("", include("apps.studies.urls")),
    path("accounts/", include("apps.accounts.urls")),
    path("studies/<slug:slug>/", include("apps.ingest.urls")),
    path("studies/<slug:slug>/", include("apps.tracks.urls")),
    path("studies/<slug:slug>/", include("apps.survival.urls")),
    path("studies/<slug:slug>/", include("apps.reports.urls")),
    path("admin/", admin.site.urls),
    path("api/v1/", include((api, "api"))),
    path("healthz", healthz),
]
