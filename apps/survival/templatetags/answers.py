"""So that survival/questions.html needs nothing of its view but the fit."""

from django import template

from apps.survival.results.questions.figures import has_figure
from apps.survival.results.questions.tables import table_of

register = template.Library()
register.filter(has_figure)
register.filter(table_of)
