"""A year's deployments, fish and reaches use the names of that year's sheet of stations."""

from collections.abc import Iterable
from typing import Any

from apps.ingest.formats.records import Row, Sheet
from apps.ingest.records.draft import Draft
from apps.ingest.records.questions import Choice, Question
from apps.ingest.records.river.names import Names, translated
from apps.ingest.records.river.network import ends_of
from apps.ingest.records.river.orders import Network
from apps.ingest.records.river.rivers import quoted
from apps.ingest.records.river.workspaces import Loaded, any_renamed, best_fits, loaded
from apps.studies.identifiers import split_receiver
from apps.studies.models import Deployment, Fish, ReleaseGroup
from smoltweb.common.text import listed, some_of


def names_for(draft: Draft, sheet: Sheet) -> Names:
    """Those of the layout that it goes with, as far as it uses them."""
    uses_names = sheet.deployments or sheet.fish or sheet.reaches or sheet.reach_events
    if not uses_names or not any_renamed(draft):
        return Names()
    file, layouts = Loaded(draft.upload, sheet, Names()), loaded(draft, "stations")
    fits = best_fits(file, layouts)
    if not fits or _has_the_studys_names(file, layouts):
        return Names()
    fits += _later_layouts(draft, file, fits, layouts)
    # The latest of those that give one reading stands for them all.
    readings = list({repr(_used(file, each.names)): each for each in fits}.values())
    return _used(file, (readings[0] if len(readings) == 1 else _choose(draft, file, readings, layouts)).names)


def _later_layouts(draft: Draft, file: Loaded, fits: list[Loaded], layouts: list[Loaded]) -> list[Loaded]:
    """A new year's deployments may leave out a station, and so have just the names of an older layout."""
    if not file.sheet.deployments or fits[0].came_with(file):
        return []
    later = [each for each in layouts if each.turn > fits[-1].turn and not file.misfit(each)[0]]
    others = loaded(draft, "deployments") if later else []
    served = [each for each in others if fits[-1] in best_fits(each, layouts)]
    return later if served and _years(file).isdisjoint(_years(*served)) else []


def _years(*sheets: Loaded) -> set[int]:
    return {row.values["start"].year for each in sheets for row in each.sheet.deployments}


def _named(file: Loaded) -> set[str]:
    """The lines and release sites that a sheet names."""
    sheet = file.sheet
    cells = [row.namesakes.get("recovered_at") for row in sheet.fish]
    return {
        *(row.values[end] for row in (*sheet.reaches, *sheet.reach_events) for end in ("from", "to")),
        *(row.values.get("release_site") or row.defaults.get("release_site", "") for row in sheet.fish),
        *(cell.as_field for cell in cells if cell and cell.as_field),
    }


def _used(file: Loaded, names: Names) -> Names:
    places = _named(file)
    return Names(
        {name: each for name, each in sorted(names.lines.items()) if name in places},
        {name: each for name, each in sorted(names.stations.items()) if name in file.stations},
        {name: each for name, each in sorted(names.release_sites.items()) if name in places},
    )


def _has_the_studys_names(file: Loaded, layouts: list[Loaded]) -> bool:
    """As an export has: some name that only the study gave."""
    given = {name for each in layouts for names in each.names.as_json().values() for name in names.values()}
    for each in layouts:
        given -= each.lines | each.stations | {row.values["station"] for row in each.sheet.release_sites}
    fits_its_folder = any(each.came_with(file) and not file.misfit(each)[0] for each in layouts)
    return bool(given & (file.stations | _named(file))) and not fits_its_folder


def _choose(draft: Draft, file: Loaded, readings: list[Loaded], layouts: list[Loaded]) -> Loaded:
    held = [_rows_held(draft, translated(file.sheet, each.names)) for each in readings]
    if max(held) and held.count(max(held)) == 1:
        return readings[held.index(max(held))]
    readings = sorted(readings, key=lambda each: -each.turn)
    others = loaded(draft, draft.reading.format.kind)
    served = {id(fits[0]) for each in others if len(fits := _read_with(each, readings)) == 1}
    if [id(each) in served for each in readings] == [False, *[True] * (len(readings) - 1)]:
        return readings[0]  # each earlier layout has its sheet of this kind, and the latest waits for one
    differing = [
        name for each in readings for names in _used(file, each.names).as_json().values() for name in names
    ]
    message = (
        f"The study has {len(readings)} sheets of stations in which {quoted(differing)} mean different "
        "places. Say which one this file goes with. Files that are sent as one folder need no such answer."
    )
    choices = [Choice(f"upload_{each.upload.pk}", _label(draft, each)) for each in readings if each.upload]
    if file.sheet.reaches and not file.sheet.chain and all(each.names for each in readings):
        choices.append(Choice("study", "It has the study's own names"))
    key = draft.ask(Question("which_layout", message, tuple(choices)))
    chosen = (each for each in readings if each.upload and key == f"upload_{each.upload.pk}")
    return next(chosen, file)


def _label(draft: Draft, layout: Loaded) -> str:
    assert layout.upload
    when = draft.study.local(layout.upload.job.created)
    spots = some_of((f"{spot.name} on {spot.line}" for spot in layout.spots), 3)
    return f"{layout.upload.name}, upload {layout.upload.pk} of {when} ({spots})"


def _read_with(sheet: Loaded, layouts: Iterable[Loaded]) -> list[Loaded]:
    return [each for each in best_fits(sheet, layouts) if _used(sheet, each.names) == sheet.names]


def _rows_held(draft: Draft, sheet: Sheet) -> int:
    """How many rows the study has just so, which shows whose corrected version a sheet is."""
    if sheet.fish:
        rows = set(draft.study.release_groups.values_list("release_site__name", "release_time"))
        return sum((row.values.get("release_site"), row.values["release_time"]) in rows for row in sheet.fish)
    stored = set(draft.study.deployments.values_list("receiver__serial", "start", "station__name"))
    return sum(
        (split_receiver(at["receiver"]).serial, at["start"], at["station"]) in stored
        for at in (row.values for row in sheet.deployments)
    )


def take_in_early_sheets(draft: Draft, layout: Loaded, earlier: list[Loaded]) -> None:
    """Sheets of this layout's year that came before it were read with another year's names."""
    kinds = ["deployments"] if layout.names.stations else []
    kinds += ["fish", "reaches", "reach_events"] if layout.names.lines or layout.names.release_sites else []
    if any(each.names == layout.names and each.stations == layout.stations for each in earlier):
        return
    sure, unsure = [], []
    for kind in kinds:
        sheets = [
            each for each in loaded(draft, kind) if not each.sheet.chain and not each.sheet.from_network
        ]
        for at, sheet in enumerate(sheets):
            fits = best_fits(sheet, [*earlier, layout])
            if layout not in fits or _used(sheet, layout.names) == sheet.names:
                continue
            if kind in ("reaches", "reach_events") and _suits_its_turn(sheet, earlier, is_first=not at):
                continue
            if len(fits) == 1 or (kind == "reaches" and _opens_a_year(draft, sheet, earlier, layout)):
                sure.append(sheet)
            elif kind == "deployments" and at >= len(earlier) and _is_new_season(sheet, sheets[:at]):
                unsure.append(sheet)
    if unsure:
        files = listed(f"{each.upload} (upload {each.upload.pk})" for each in unsure if each.upload)
        message = (
            f"{quoted(layout.names.stations)} are not where the study has its stations of those names. "
            f"Say which of them the deployments in {files} were at."
        )
        choices = (
            Choice("earlier", "At the study's: leave them"),
            Choice("these", "At this file's: move them"),
        )
        sure += unsure if draft.ask(Question("early_deployments", message, choices)) == "these" else []
    for sheet in sure:
        if sheet.sheet.deployments:
            _move_deployments(draft, sheet, layout.names)
        elif sheet.sheet.fish:
            _move_fish(draft, sheet, layout.names)
        elif sheet.upload:
            draft.misread.append(sheet.upload)


def _suits_its_turn(sheet: Loaded, earlier: list[Loaded], is_first: bool) -> bool:
    """Events name only some lines, and a study's first reaches may, so fewer lines are no better a fit."""
    return (is_first or not sheet.sheet.reaches) and any(not sheet.misfit(each)[0] for each in earlier)


def _opens_a_year(draft: Draft, sheet: Loaded, earlier: list[Loaded], layout: Loaded) -> bool:
    """Whether it followed a new year's deployments at this layout's stations, as it does in the alphabet."""
    before = [each for each in loaded(draft, "deployments") if each.turn < sheet.turn]
    if len(before) < 2 or any(each.turn > before[-1].turn for each in earlier):
        return False
    last = before.pop()
    return not _years(last) <= _years(*before) and best_fits(last, [*earlier, layout]) == [layout]


def order_of_earlier_sheet(draft: Draft, layout: Loaded, river: Network) -> list[Row]:
    """Reaches for this layout's new lines, from a loaded sheet that names just its lines.

    Where each year's lines are A1, A2 and A3, the sheet of reaches has the same bytes, and is not read again.
    """
    new = {layout.names.line(name) for name in layout.lines} - river.places
    sheets = loaded(draft, "reaches") if new and (layout.names or any_renamed(draft)) else []
    fits = [each for each in sheets if not each.sheet.chain and each.misfit(layout) == (0, 0)]
    if not fits or any(each.names == _used(each, layout.names) for each in fits):
        return []  # one that was read with these names has had its say
    rows = translated(fits[-1].sheet, layout.names).reaches
    ends = {row.values["to"] for row in rows}
    # A release site lower down may be another year's, whose line had that number.
    below_a_line = {row.values["to"] for row in rows if row.values["from"] in ends}
    number = layout.sheet.stations[0].number
    return [
        Row(number, {"from": start, "to": end})
        for start, end in map(ends_of, rows)
        if start in ends or (end in new and end not in below_a_line)
    ]


def _is_new_season(sheet: Loaded, earlier: list[Loaded]) -> bool:
    starts = {row.values["start"] for each in earlier for row in each.sheet.deployments}
    return all(row.values["start"] not in starts for row in sheet.sheet.deployments)


def _move_deployments(draft: Draft, sheet: Loaded, names: Names) -> None:
    stored = {
        (each.receiver.serial, each.start): each for each in draft.stored(Deployment, "receiver", "station")
    }
    for row in sheet.sheet.deployments:
        name, serial = row.values["station"], split_receiver(row.values["receiver"]).serial
        deployment = stored.get((serial, row.values["start"]))
        if deployment and deployment.station.name == sheet.names.station(name) != names.station(name):
            draft.change(deployment, station=draft.station(names.station(name)))
    draft.warn(None, f"The deployments of {sheet.upload}, which came first, are now at this file's stations.")


def _move_fish(draft: Draft, sheet: Loaded, names: Names) -> None:
    assert sheet.upload
    uses: list[tuple[Any, str, str]] = [
        (Fish, "recovered_at", "is_line"),
        (ReleaseGroup, "release_site", "is_release_site"),
    ]
    for kind, field, role in uses:
        made = set(
            kind.history.filter(history_upload=sheet.upload, history_type="+").values_list("id", flat=True)
        )
        meant = {sheet.names.place(name): names.place(name) for name in _named(sheet)}
        for record in draft.stored(kind, field):
            if (
                record.pk in made
                and (place := getattr(record, field))
                and meant.get(place.name, place.name) != place.name
            ):
                draft.change(record, **{field: draft.place(meant[place.name], **{role: True})})
