from django.urls import path

from apps.reports.api.health import StudyHealth
from apps.reports.archive import urls as archive
from apps.reports.dashboard import urls as dashboard
from apps.reports.report import urls as report

urlpatterns = [
    path("health/", StudyHealth.as_view(), name="study-health"),
    *archive.api,
    *dashboard.api,
    *report.api,
]
