from django.urls import path

from apps.tracks import views
from apps.tracks.movement import urls as migration
from apps.tracks.predation import urls as predation
from apps.tracks.review import urls as review

urlpatterns = [
    path("histories.csv", views.histories_csv, name="histories-csv"),
    path("histories.inp", views.histories_inp, name="histories-inp"),
    *review.pages,
    *migration.pages,
    *predation.pages,
]
