"""The formats of detections and receiver events. The first that fits wins."""

from apps.ingest.formats.exports import networks, thelma
from apps.ingest.formats.exports.innovasea import fathom, vue, vue_events
from apps.ingest.formats.exports.jsats import ats, lotek, lotek_text, teknologic
from apps.ingest.formats.imos import detections as imos
from apps.ingest.formats.readers import Format, TextFormat

FORMATS: list[Format] = [
    vue.DETECTIONS,
    vue.WITH_CODES_APART,
    vue.WITH_DATES_APART,
    vue_events.EVENTS,
    thelma.DETECTIONS,
    lotek.DETECTIONS,
    teknologic.DETECTIONS,
    networks.OTN,
    networks.GLATOS,
    networks.ETN,
    networks.OLD_ETN,
    imos.DETECTIONS,
    fathom.TABLE,
]
TEXT_FORMATS: list[TextFormat] = [fathom.LOG, ats.LOG, lotek_text.TEXT, lotek.WITHOUT_HEADER]
