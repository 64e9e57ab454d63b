from django.urls import path

from apps.tracks.api import views
from apps.tracks.movement import urls as migration
from apps.tracks.predation import urls as predation
from apps.tracks.review import urls as review

urlpatterns = [
    path("histories/", views.HistoriesView.as_view(), name="histories"),
    path("histories.csv", views.HistoriesCsvView.as_view(), name="histories-csv"),
    path("histories.inp", views.HistoriesInpView.as_view(), name="histories-inp"),
    *review.api,
    *migration.api,
    *predation.api,
]
