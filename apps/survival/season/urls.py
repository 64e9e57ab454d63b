from django.urls import path

from apps.survival.season.api import SeasonView
from apps.survival.season.views import season_choose, season_detail, season_settings

pages = [
    path("season/", season_detail, name="study-season"),
    path("season/settings/", season_settings, name="season-settings"),
    path("fits/<int:pk>/follow/", season_choose, name="season-choose"),
]
api = [path("season/", SeasonView.as_view(), name="season")]
