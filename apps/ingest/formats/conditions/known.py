"""The formats of daily river conditions. The first that fits wins."""

from apps.ingest.formats.conditions import canada, environment, stamped, usgs, usgs_json
from apps.ingest.formats.readers import Format, TextFormat

FORMATS: list[Format] = [usgs.WATER_DATA, canada.DOWNLOAD, environment.ENVIRONMENT]
TEXT_FORMATS: list[TextFormat] = [usgs_json.JSON, usgs.NWIS, stamped.STAMPED]
