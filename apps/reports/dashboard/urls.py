from django.urls import path

from apps.reports.dashboard.api import DashboardFigure, DashboardNumbers

api = [
    path("dashboard/", DashboardNumbers.as_view(), name="dashboard"),
    path("dashboard/figures/<slug:name>/", DashboardFigure.as_view(), name="dashboard-figure"),
]
