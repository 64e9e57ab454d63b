from django.urls import path

from apps.reports import views
from apps.reports.archive import urls as archive
from apps.reports.report import urls as report
from apps.reports.river import urls as river
from apps.reports.starting import urls as starting

urlpatterns = [
    path("", views.study_detail, name="study-detail"),
    path("health/", views.health, name="study-health"),
    *archive.pages,
    *report.pages,
    *river.pages,
    *starting.pages,
]
