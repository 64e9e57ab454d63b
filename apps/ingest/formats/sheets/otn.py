"""The Ocean Tracking Network's templates for tagging and for deployments. Their times are in UTC."""

from collections import defaultdict

from apps.ingest.formats.options import Options
from apps.ingest.formats.readers import Book, BookFormat, Reading
from apps.ingest.formats.records import Row, Sheet
from apps.ingest.formats.sheets import moorings
from apps.ingest.formats.sheets.animals import leave_out_untagged, read_animals
from apps.ingest.formats.sheets.cells import Cells, template
from apps.ingest.formats.values.codes import cut_to_spaces
from apps.studies.fates import Fate

USUAL_UNITS = ("m", "kg")
TAGGING_COLUMNS = {
    "fish_id": "ANIMAL_ID",
    "tag": "TAG_ID_CODE",
    "space": "TAG_CODE_SPACE",
    "tag_type": "TAG_TYPE",
    "tag_model": "TAG_MODEL",
    "tag_serial": "TAG_SERIAL_NUMBER",
    "tag_life_days": "EST_TAG_LIFE",
    "activation_time": "TAG_ACTIVATION_DATE",
    "species": "SCIENTIFIC_NAME",
    "common_name": "COMMON_NAME_E",
    "origin": "WILD_OR_HATCHERY",
    "length1": "LENGTH",
    "length1_type": "LENGTH_TYPE",
    "length2": "LENGTH2",
    "length2_type": "LENGTH2_TYPE",
    "mass_g": "WEIGHT",
    "release_group": "RELEASE_GROUP",
    "release_site": "RELEASE_LOCATION",
    "latitude": "RELEASE_LATITUDE",
    "longitude": "RELEASE_LONGITUDE",
    "release_time": "UTC_RELEASE_DATE_TIME",
    "recovered_time": "HARVEST_DATE",
    "age_unit": "AGE_UNITS",
    "treatment": "TREATMENT_TYPE",
    **{name: name.upper() for name in ("sex", "life_stage", "age", "stock", "capture_location", "tagger")},
}
MOORING_COLUMNS = {
    "station": "STATION_NO",
    "receiver": "INS_SERIAL_NO|INS_SERIAL_NUMBER",
    "model": "INS_MODEL_NO|INS_MODEL_NUMBER",
    "start": "DEPLOY_DATE_TIME",
    "end": "RECOVER_DATE_TIME",
    "latitude": "DEPLOY_LAT",
    "longitude": "DEPLOY_LONG",
    "recovered": "RECOVERED",
    "downloaded": "DATA_DOWNLOADED",
    "download": "DOWNLOAD_DATE_TIME",
}


def full_codes(cells: Cells) -> list[list[str]]:
    cells.forget_unknown("space")
    cut_to_spaces(cells.columns, cells.options)  # again, since a hint may have hidden these columns
    odd = cells.raw("space").is_not_null() & ~cells.matches("space", r"^[\w.]+([ -]+[\w.]+)*-?$")
    cells.flag("space", odd, "Give one code space, such as A69-1303, and a row for each further one.")
    return [
        [f"{space.rstrip('-')}-{code}" if space and "-" not in code else code for code in codes]
        for space, codes in zip(cells.text("space"), cells.codes("tag"), strict=True)
    ]


def _read_tagging(cells: Cells) -> Sheet:
    # The examples of the template's own dictionary.
    cells.leave_out_samples("tag", cells.matches("tag_serial", "^1036912$") & cells.matches("tag", "^1450$"))
    cells.forget_unknown("release_time")
    leave_out_untagged(cells, cells.raw("release_time").is_null())
    return read_animals(
        cells, full_codes(cells), USUAL_UNITS, Fate.REMOVED, **cells.times("release_time", "recovered_time")
    )


def _read_deployments(cells: Cells) -> Sheet:
    cells.also(line="ARRAY|ARRAY_NAME|ARRAY_CODE|ARRAY_ID|FACT_ARRAY|ACT_ARRAY")
    examples = cells.matches("receiver", "^104514$") & cells.matches("start", "^2009-02-26")
    cells.leave_out_samples("receiver", examples)
    cells.forget_unknown("start")
    cells.leave_out("start", cells.raw("start").is_null(), "There is no time of deployment")
    moorings.leave_out_other_instruments(cells)
    rows = cells.rows(
        **{name: cells.identifier(name) for name in ("receiver", "station", "line", "model")},
        **cells.times("start", "end", "download", ends=("end",)),
        **moorings.read_fates(cells),
        position=zip(cells.number("latitude"), cells.number("longitude"), strict=True),
    )
    rows = [row for row in rows if row.values["start"]]
    _name_stations(rows)
    moorings.apply_fates(cells, rows)
    return moorings.settle(cells, rows, is_export=False)


def _name_stations(rows: list[Row]) -> None:
    """Station 1 of array HFX is HFX001, as in OTN's extracts. A name stands alone unless arrays share it."""
    arrays = defaultdict(set)
    for row in rows:
        arrays[row.values["station"]].add(row.values["line"])
    for row in rows:
        station, array = row.values["station"], row.values["line"]
        if array and station.isdigit():
            row.values["station"] = array + station.zfill(3)
        elif array and len(arrays[station] - {None}) > 1:
            row.values["station"] = f"{array}-{station}"
        row.values["line"] = array or station


def _fits(book: Book) -> bool:
    """The template as it comes, with a dictionary that needs no warning."""
    others = [
        name for name, text in book.items() if not (TAGGING.header_in(text) or DEPLOYMENTS.header_in(text))
    ]
    is_glatos = any("GLATOS_" in text[:5000].upper() for text in book.values())
    return len(book) > len(others) == 1 and "dictionary" in others[0].lower() and not is_glatos


def _read_book(book: Book, options: Options) -> list[Reading]:
    return [*TAGGING.read_all(book, options), *DEPLOYMENTS.read_all(book, options)]


TAGGING = template(
    "otn", "fish", "an OTN tagging sheet", _read_tagging, "tag space release_time", **TAGGING_COLUMNS
)
DEPLOYMENTS = template(
    "otn",
    "deployments",
    "an OTN deployment sheet",
    _read_deployments,
    "station start receiver",
    line="OTN_ARRAY",
    **MOORING_COLUMNS,
)
WORKBOOK = BookFormat("otn", "workbook", "an OTN workbook", _fits, _read_book)
