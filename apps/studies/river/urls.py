from django.urls import path

from apps.studies.river import views

pages = [
    path("river/", views.river, name="study-river"),
    path("river/drawing/", views.river_drawing, name="river-drawing"),
    path("river/reaches/new/", views.reach_change, name="river-reach-new"),
    path("river/reaches/<int:pk>/", views.reach_change, name="river-reach"),
]
