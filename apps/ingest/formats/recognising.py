"""Which format a file is of, by its content."""

from difflib import get_close_matches

from apps.ingest.formats.conditions import known as conditions
from apps.ingest.formats.exports import known as exports
from apps.ingest.formats.mapping.reader import mapped_format, misfit
from apps.ingest.formats.mark import known as mark
from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Problem, Unreadable, failing_alone
from apps.ingest.formats.readers import BookFormat, Format, TextFormat
from apps.ingest.formats.sheets import actel, own
from apps.ingest.formats.sheets import known as sheets
from apps.ingest.formats.text.decoding import START_CHARACTERS
from apps.ingest.formats.text.tables import Header, column_key, find_header, first_rows

# The first that fits wins, so those marked by few, common names come last.
# A new format goes in the `known.py` of its folder.
FORMATS: list[Format] = [
    *mark.FORMATS,
    own.FISH,
    *exports.FORMATS,
    *sheets.FORMATS,
    actel.DETECTIONS,
    actel.BIOMETRICS,
    own.DETECTIONS,
    actel.DEPLOYMENTS,
    own.DEPLOYMENTS,
    actel.SPATIAL,
    own.REACH_EVENTS,
    own.REACHES,
    own.STATIONS,
    own.TAG_LIFE,
    *conditions.FORMATS,
]
TEXT_FORMATS: list[TextFormat] = [
    *exports.TEXT_FORMATS,
    *sheets.TEXT_FORMATS,
    *mark.TEXT_FORMATS,
    *conditions.TEXT_FORMATS,
]
BOOK_FORMATS: list[BookFormat] = sheets.BOOK_FORMATS

# Any order gives the same study, but in this one no placeholder is made and reports say what matched.
KINDS_IN_TURN = (
    *("tags", "receivers", "workbook", "stations", "fish", "reaches", "distances", "deployments"),
    *("reach_events", "tag_life", "environment", "archive", "detections", "events"),
)


class Unrecognised(Unreadable):
    """Text of no format that is read, which a mapping may yet make readable."""


def turn(kind: str) -> int:
    return KINDS_IN_TURN.index(kind) if kind in KINDS_IN_TURN else -1


def is_named_as_sheet(name: str) -> bool:
    """A name never decides a format, but one called `fish` that cannot be read is a fault, not a note."""
    stem = name.rpartition("/")[2].partition(".")[0].strip().lower()
    return stem in ("biometrics", "spatial", "tag_life", *(sheet.kind for sheet in own.CORE_SHEETS))


@failing_alone()
def recognise(start: str, options: Options) -> tuple[Format, Header] | TextFormat:
    """From the first lines of a file. Unreadable if it is of no known format."""
    text = start[:START_CHARACTERS]
    mapped = [mapped_format(options.mapping)] if options.mapping else []
    for layouts in (mapped, [*TEXT_FORMATS, *FORMATS]):
        for each in layouts:
            if isinstance(each, TextFormat) and each.starts(text):
                return each
        if found := _table_of(text, [each for each in layouts if isinstance(each, Format)]):
            return found
    if options.mapping and (problem := misfit(options.mapping, text)):
        raise Unrecognised(problem)
    raise Unrecognised(_nearest_format(text) or _no_format(find_header(text)))


def _table_of(text: str, layouts: list[Format]) -> tuple[Format, Header] | None:
    rows = first_rows(text) if layouts else ()
    return next(((layout, row) for row in rows for layout in layouts if _fits(layout, row.keys)), None)


def _fits(layout: Format, keys: set[str]) -> bool:
    if not layout.is_header(keys):
        return False
    return not layout.gives_way or all(other.lacks(keys) for other in FORMATS if other is not layout)


def _nearest_format(text: str) -> Problem | None:
    """Name the columns that are missing, where the others leave no doubt about the format."""
    if row := next((row for row in first_rows(text) if _may_be_a_test(row.keys)), None):
        message = (
            "This lists tags with their lives, which could be their ratings or a test's results. If it is a "
            "tag-life test, add a column failed, of yes or no. Ratings go in a fish sheet's tag_life_days."
        )
        return Problem(message, row.row, options=["mapping"])
    near = [
        (known, layout, row)
        for row in first_rows(text)
        for layout in FORMATS
        if layout.fits is None and (known := _evidence(layout, row.keys))
    ]
    most = max((known for known, _, _ in near), default=0)
    best = [(layout, row) for known, layout, row in near if known == most]
    if len({(layout.kind, *map(column_key, layout.lacks(row.keys))) for layout, row in best}) != 1:
        return None
    layout, row = best[-1]  # of those that lack the same, the plainest
    missing = " and no column ".join(layout.lacks(row.keys))
    message = (
        f"This looks like {layout.title}, but it has no column {missing}. Add or rename the column. "
        "If the columns are your own, match them to ours on the upload's page in the browser."
    )
    return Problem(message, row.row, options=["mapping"])


def _evidence(layout: Format, keys: set[str]) -> int:
    """How many of the columns are this format's, or 0 if tables of other things might have as many."""
    missing = layout.lacks(keys)
    lacking = len(missing)
    present = len(layout.required + layout.marks) - lacking
    spellings = (name for names in (*layout.spellings.values(), *layout.marks) for name in names.split("|"))
    known = max(present, len(keys & set(map(column_key, spellings))))
    is_mostly_known = 2 * known > len(keys)
    is_sure = (present >= 3 and lacking == 1) or (present > lacking > 0 and is_mostly_known)
    if present and lacking == 1 and get_close_matches(column_key(missing[0]), keys, cutoff=0.8):
        return known + 1  # the last one is there, misspelt
    return known if is_sure else 0


def _may_be_a_test(keys: set[str]) -> bool:
    return not own.TAG_LIFE.lacks(keys) and not any(key.startswith("release") for key in keys)


def _no_format(header: Header) -> Problem:
    sheets = "; ".join(f"{sheet.kind} ({', '.join(sheet.required)})" for sheet in own.CORE_SHEETS)
    sheets += "; environment (date, and river, discharge or temperature); tag_life (life_days)"
    message = (
        "These columns are of no known format. Match them to ours on the upload's page in the browser, "
        f"or rename them as in one of these sheets: {sheets}."
    )
    return Problem(message, header.row, value=", ".join(filter(None, header.names)), options=["mapping"])
