from django.urls import path

from apps.tracks import views
from apps.tracks.api import HistoriesCsvView, HistoriesInpView, HistoriesView
from apps.tracks.movement import urls as movement
from apps.tracks.predation import urls as predation
from apps.tracks.review import urls as review

pages = [
    path("histories.csv", views.histories_csv, name="histories-csv"),
    path("histories.inp", views.histories_inp, name="histories-inp"),
    *review.pages,
    *movement.pages,
    *predation.pages,
]
api = [
    path("histories/", HistoriesView.as_view(), name="histories"),
    path("histories.csv", HistoriesCsvView.as_view(), name="histories-csv"),
    path("histories.inp", HistoriesInpView.as_view(), name="histories-inp"),
    *review.api,
    *movement.api,
    *predation.api,
]
