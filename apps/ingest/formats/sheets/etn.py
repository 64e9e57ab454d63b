"""The European Tracking Network's tables of animals, tags, receivers and deployments. Times are in UTC."""

from apps.ingest.formats.records import Sheet
from apps.ingest.formats.sheets import moorings
from apps.ingest.formats.sheets.animals import GRAMS_IN, MM_IN, leave_out_untagged, read_animals
from apps.ingest.formats.sheets.cells import Cells, template
from apps.ingest.formats.sheets.tags import read_tags

_CODES = {"tag": "acoustic_tag_id", "other_tag": "acoustic_tag_id_alternative"}


def _read_animals(cells: Cells) -> Sheet:
    leave_out_untagged(cells, cells.raw("release_time").is_null())
    codes = [one + other for one, other in zip(cells.codes("tag"), cells.codes("other_tag"), strict=True)]
    cells.also(length1="length|fork_length", length1_unit="length_unit", length1_type="length_type")
    cells.also(mass_g="mass", mass_unit="mass_unit")
    for field, unit in [("mass_g", "mass_unit"), *((f"length{n}", f"length{n}_unit") for n in range(1, 5))]:
        known = GRAMS_IN if field == "mass_g" else MM_IN
        if cells.unit_in_header(field) in known and not cells.options.old_rules:
            continue
        unitless = cells.raw(field).is_not_null() & cells.raw(unit).is_null()
        cells.flag(field, unitless, "This has no unit, so it counts as unknown.", "warning")
        cells.rewrite(field, cells.raw(field).set(unitless, None))
    # A recapture does not say whether the fish was alive, so it gives no fate.
    return read_animals(cells, codes, ("", ""), None, **cells.times("release_time", "recovered_time"))


def _read_receivers(cells: Cells) -> Sheet:
    cells.leave_out("receiver", ~cells.matches("receiver", "[0-9]"), "There is no receiver")
    return Sheet(receivers=cells.rows(receiver=cells.identifier("receiver"), model=cells.text("model")))


def _read_deployments(cells: Cells) -> Sheet:
    cells.leave_out("start", cells.raw("start").is_null(), "There is no time of deployment")
    moorings.leave_out_other_instruments(cells)
    # ETN closes a lost receiver's deployment like any other. Only the missing download, or a comment, tells.
    downloaded = cells.raw("download").is_not_null() | cells.raw("file").is_not_null()
    stations = cells.identifier("station")
    rows = cells.rows(
        receiver=cells.identifier("receiver"),
        station=stations,
        line=stations,
        position=zip(cells.number("latitude"), cells.number("longitude"), strict=True),
        no_data=~downloaded if downloaded.any() else None,
        fate=[
            {"lost"} if is_lost else {"y"} if has_data else set()
            for is_lost, has_data in zip(
                cells.matches("comments", r"\b(lost|stolen)\b"), downloaded, strict=True
            )
        ],
        **cells.times("start", "end", "download", "valid_until", ends=("end", "valid_until")),
    )
    rows = [row for row in rows if row.values["start"]]
    for row in rows:
        ends = [row.values.pop("valid_until"), row.values["end"]]
        row.values["end"] = min(filter(None, ends), default=None)
    moorings.apply_fates(cells, rows)
    return moorings.settle(cells, rows, is_export=True)


ANIMALS = template(
    "etn",
    "fish",
    "an ETN table of animals",
    _read_animals,
    "fish_id tag release_time",
    **_CODES,
    fish_id="animal_id",
    tag_serial="tag_serial_number",
    species="scientific_name",
    origin="wild_or_hatchery",
    release_time="release_date_time",
    release_site="release_location",
    latitude="release_latitude",
    longitude="release_longitude",
    recovered_time="recapture_date_time",
    mass_g="weight",
    mass_unit="weight_unit",
    treatment="treatment_type",
    **{name: name for n in range(1, 5) for name in (f"length{n}", f"length{n}_type", f"length{n}_unit")},
    **{name: name for name in ("common_name", "sex", "life_stage", "age", "age_unit", "stock", "tagger")},
    capture_location="capture_location",
)
TAGS = template(
    "etn",
    "tags",
    "an ETN table of tags",
    read_tags,
    "serial tag life_days",
    **_CODES,
    serial="tag_serial_number",
    model="model",
    life_days="battery_estimated_life",
    activation_time="activation_date",
)
RECEIVERS = template(
    "etn",
    "receivers",
    "an ETN table of receivers",
    _read_receivers,
    "receiver model serial",
    receiver="receiver_id",
    model="receiver_model",
    serial="receiver_serial_number",
)
DEPLOYMENTS = template(
    "etn",
    "deployments",
    "an ETN table of deployments",
    _read_deployments,
    "receiver station start",
    receiver="receiver_id",
    station="station_name",
    start="deploy_date_time",
    end="recover_date_time",
    latitude="deploy_latitude",
    longitude="deploy_longitude",
    download="download_date_time",
    file="download_file_name",
    valid_until="valid_data_until_date_time",
    comments="comments",
)
