from typing import TYPE_CHECKING, Any

from django import template

from apps.studies.access import Visitor, may
from apps.studies.models import Role, Study

if TYPE_CHECKING:
    from apps.reports.overview import Overview

register = template.Library()


@register.simple_tag
def starting_state(study: Study, overview: "Overview", user: Visitor) -> dict[str, Any]:
    from apps.reports.starting.steps import needs_of  # every command loads this file, and few need tracks

    return {
        "needs": needs_of(overview),
        "may_upload": may(user, study, Role.CREW),
        "has_reaches": study.reaches.exists(),
    }
