from django.urls import path

from apps.dashboard import views
from apps.dashboard.api import DashboardFigure, DashboardNumbers, StudyHealth

pages = [
    path("", views.study_detail, name="study-detail"),
    path("health/", views.health, name="study-health"),
    path("starting/", views.starting_progress, name="study-starting"),
]
api = [
    path("health/", StudyHealth.as_view(), name="study-health"),
    path("dashboard/", DashboardNumbers.as_view(), name="dashboard"),
    path("dashboard/figures/<slug:name>/", DashboardFigure.as_view(), name="dashboard-figure"),
]
