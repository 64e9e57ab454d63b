"""The formats of ready-made capture histories. The first that fits wins."""

from apps.ingest.formats.mark import inp, spaced, table
from apps.ingest.formats.readers import Format, TextFormat

FORMATS: list[Format] = [table.TABLE]
TEXT_FORMATS: list[TextFormat] = [inp.MARK, spaced.SPACED]
