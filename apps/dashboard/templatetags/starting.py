from typing import TYPE_CHECKING, Any

from django import template

from apps.studies.access import Visitor
from apps.studies.models import Study

if TYPE_CHECKING:
    from apps.dashboard.overview import Overview

register = template.Library()


@register.simple_tag
def starting_state(study: Study, overview: "Overview", user: Visitor) -> dict[str, Any]:
    from apps.dashboard.starting.views import state_of  # every command loads this file, and few need tracks

    return state_of(study, overview, user)
