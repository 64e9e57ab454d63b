"""A study's dashboard. The page and the API both read this."""

from collections.abc import Mapping
from typing import Any

from django.db.models import QuerySet
from django.utils import timezone
from django.utils.functional import cached_property  # functools' has one lock for all requests in 3.11

from apps.dashboard.overview import study_overview
from apps.dashboard.panels import attention
from apps.dashboard.panels.arrivals import Season
from apps.dashboard.panels.counting import Counted, counted, study_cohorts
from apps.dashboard.panels.filters import choices, read_filters
from apps.dashboard.panels.places import STATION
from apps.dashboard.panels.receivers import Listening, listening
from apps.dashboard.panels.survival import Survival, survival_of
from apps.studies.models import Study
from apps.survival.models import Fit
from apps.survival.season.choosing import fits_of, season_of, why_no_answer


class Dashboard:
    def __init__(self, study: Study, query: Mapping[str, Any]) -> None:
        self.study, self.now = study, timezone.now()
        cohorts = study_cohorts(study)
        self.filters, self.unknown = read_filters(query, cohorts)
        self.choices = choices(self.filters, cohorts)

    @cached_property
    def counted(self) -> Counted:
        return counted(self.study, self.filters)

    @cached_property
    def fits(self) -> QuerySet[Fit]:
        """The finished fits of the study's model."""
        return fits_of(self.study, season_of(self.study)).exclude(converged=None)

    @cached_property
    def survival(self) -> Survival | None:
        fit = self.fits.filter(converged=True).first()
        return survival_of(fit, self.filters) if fit else None

    @cached_property
    def no_answer(self) -> str:
        return "" if self.survival else why_no_answer(self.study)

    @cached_property
    def receivers(self) -> Listening:
        return listening(self.counted.deployments, self.counted.outages, self.counted.lines, self.now)

    @cached_property
    def attention(self) -> list[attention.Item]:
        return [
            *attention.of_fish(self.study, self.filters, self.counted.held_visits, self.receivers.owed),
            *attention.of_data(self.study, self.now),
            *attention.of_fits(self.study, self.survival, self.fits.first()),
            *attention.of_histories(self.study, study_overview(self.study).warnings),
        ]

    @property
    def latest_season(self) -> Season | None:
        return self.counted.seasons[-1] if self.counted.seasons else None

    @property
    def has_positions(self) -> bool:
        return any(spot.position for spot in self.counted.spots)

    @property
    def unplaced(self) -> list[str]:
        """The lines and release sites that the map cannot show."""
        return [spot.name for spot in self.counted.spots if spot.kind != STATION and not spot.position]
