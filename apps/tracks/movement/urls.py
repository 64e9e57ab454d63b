from django.urls import path

from apps.tracks.movement import views
from apps.tracks.movement.api import MigrationCsv, MigrationFigure, MigrationTable

pages = [path("migration/", views.migration, name="migration")]
api = [
    path("migration/<slug:name>/", MigrationTable.as_view(), name="migration"),
    path("migration/<slug:name>.csv", MigrationCsv.as_view(), name="migration-csv"),
    path("migration/figures/<slug:name>/", MigrationFigure.as_view(), name="migration-figure"),
]
