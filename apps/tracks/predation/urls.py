from django.urls import path

from apps.tracks.predation import api as rest
from apps.tracks.predation import views

pages = [
    path("predation/", views.page, name="predation"),
    path("predation/confirm/", views.confirm, name="predation-confirm"),
    path("predation/remember/", views.remember, name="predation-remember"),
    path("predation/species/", views.mark_species, name="predation-species"),
]
api = [
    path("predation/", rest.PredationView.as_view(), name="predation"),
    path("predation/metrics.csv", rest.MetricsCsvView.as_view(), name="predation-metrics"),
    path("predation/figures/<slug:name>/", rest.FigureView.as_view(), name="predation-figure"),
]
