from django.urls import path

from apps.tracks.review import views
from apps.tracks.review.api import (
    DecisionDetail,
    DecisionList,
    ScreeningView,
    TrackFigureView,
    TrackView,
    VisitCsv,
    VisitList,
)

pages = [
    path("review/", views.queue, name="review"),
    path("review/visits/", views.visits, name="review-visits"),
    path("review/decisions/", views.decisions, name="review-decisions"),
    path("review/decisions/<int:pk>/withdraw/", views.withdraw, name="review-withdraw"),
    path("fish/", views.find_fish, name="fish-find"),
    path("fish/<int:pk>/", views.track, name="fish-track"),
    path("fish/<int:pk>/detections/", views.fish_detections, name="fish-detections"),
    path("screening/", views.screening, name="screening"),
]
api = [
    path("decisions/", DecisionList.as_view(), name="decision-list"),
    path("decisions/<int:pk>/", DecisionDetail.as_view(), name="decision-detail"),
    path("visits/", VisitList.as_view(), name="visit-list"),
    path("visits.csv", VisitCsv.as_view(), name="visits-csv"),
    path("fish/<int:pk>/track/", TrackView.as_view(), name="fish-track"),
    path("fish/<int:pk>/track/figure/", TrackFigureView.as_view(), name="fish-track-figure"),
    path("screening/", ScreeningView.as_view(), name="screening"),
]
