"""The formats of daily river conditions. The first that fits wins."""

from apps.ingest.formats.conditions import environment, usgs
from apps.ingest.formats.readers import Format, TextFormat

FORMATS: list[Format] = [usgs.WATER_DATA, environment.ENVIRONMENT]
TEXT_FORMATS: list[TextFormat] = [usgs.NWIS]
