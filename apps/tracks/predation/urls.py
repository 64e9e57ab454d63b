from django.urls import path

from apps.tracks.predation import views
from apps.tracks.predation.api import FigureView, MetricsCsvView, PredationView

pages = [
    path("predation/", views.page, name="predation"),
    path("predation/confirm/", views.confirm, name="predation-confirm"),
    path("predation/remember/", views.remember, name="predation-remember"),
    path("predation/species/", views.mark_species, name="predation-species"),
]
api = [
    path("predation/", PredationView.as_view(), name="predation"),
    path("predation/metrics.csv", MetricsCsvView.as_view(), name="predation-metrics"),
    path("predation/figures/<slug:name>/", FigureView.as_view(), name="predation-figure"),
]
