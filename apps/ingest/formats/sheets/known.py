"""The formats of other programs' field sheets. The first that fits wins."""

from apps.ingest.formats.imos import deployments as imos
from apps.ingest.formats.readers import BookFormat, Format, TextFormat
from apps.ingest.formats.sheets import distances, etn, glatos, otn, spatial, vemco
from apps.ingest.formats.tag_life import lives

# GLATOS's sheets have OTN's columns too.
FORMATS: list[Format] = [
    *(glatos.TAGGING, glatos.DEPLOYMENT_ALONE, glatos.RECOVERY_ALONE, glatos.RECEIVERS),
    *(otn.TAGGING, otn.DEPLOYMENTS),
    *(etn.ANIMALS, etn.TAGS, etn.DEPLOYMENTS, etn.RECEIVERS),
    imos.DEPLOYMENTS,
    vemco.TAGS,
]
TEXT_FORMATS: list[TextFormat] = [spatial.SPATIAL_TEXT, distances.DISTANCES, lives.LIVES]
BOOK_FORMATS: list[BookFormat] = [glatos.WORKBOOK, otn.WORKBOOK, vemco.WORKBOOK]
