"""A sheet's stations and reaches, and the study's names for all the places that it speaks of."""

from apps.ingest.formats.records import Sheet
from apps.ingest.records.draft import Draft
from apps.ingest.records.river.chains import (
    draft_distances,
    draft_guessed_chain,
    draft_stated_chain,
    must_wait,
)
from apps.ingest.records.river.companions import names_for, order_of_earlier_sheet, take_in_early_sheets
from apps.ingest.records.river.layouts import Lining
from apps.ingest.records.river.merging import Merger
from apps.ingest.records.river.names import Names, is_loaded, names_used, translated
from apps.ingest.records.river.network import (
    draft_release_sites,
    draft_stations,
    drop_emptied_lines,
    put_reaches,
    stored_reaches,
)
from apps.ingest.records.river.networks import names_in_network
from apps.ingest.records.river.orders import Network
from apps.ingest.records.river.workspaces import Loaded
from apps.studies.models import Reach

IS_PART = "is_part"  # a fact of some rows of a sheet whose whole has been drafted


def draft_river(draft: Draft, sheet: Sheet) -> Sheet:
    """Gives the sheet back in the study's names, and notes those among its facts, for the report."""
    if draft.upload and is_loaded(draft.upload):
        return _draft_again(draft, translated(sheet, names_used(draft.upload, draft.reading.part)))
    if draft.upload and sheet.facts.get(IS_PART):
        return _draft_again(draft, translated(sheet, Names(**sheet.facts["names"])))
    file = Loaded(draft.upload, sheet, Names())
    is_of_workspace = sheet.metres is not None or (sheet.chain and not sheet.chain_is_guessed)
    sheet.facts.update(names={}, waits=bool(is_of_workspace) and must_wait(draft, file))
    if sheet.facts["waits"]:
        draft.warn(
            None, "This fits no spatial.csv that the study has. It takes effect once its own is loaded."
        )
        return sheet
    ours = _draft_layout(draft, file) if sheet.stations else _draft_companion(draft, file)
    sheet.facts["names"] = file.names.as_json()
    return ours


def _draft_layout(draft: Draft, file: Loaded) -> Sheet:
    lining = Lining(draft, file.sheet)
    file.names, sheet = lining.names, lining.sheet
    file.sheet.facts["another_layout"] = lining.is_another_year
    draft_stations(draft, sheet.stations)
    draft_release_sites(draft, sheet.release_sites)
    if sheet.reaches:
        draft_guessed_chain(draft, file, sheet, lining.emptied)
    elif lining.known:
        reaches = stored_reaches(draft)
        if rows := order_of_earlier_sheet(draft, file, Network(reaches)):
            put_reaches(draft, Merger(draft, rows, reaches, is_chain=True).merge(), reaches)
    if lining.emptied:
        # A network's deployments only implied these. What a stations sheet named goes when it is tidied.
        named = {each.names.line(spot.line) for each in lining.layouts for spot in each.spots}
        new = [each for each in draft.new.get(Reach, ()) if isinstance(each, Reach)]
        joined = {end.name for reach in new for end in (reach.start, reach.end)}
        drop_emptied_lines(draft, [name for name in lining.emptied if name not in named | joined])
    if file.names:
        take_in_early_sheets(draft, file, lining.layouts)
    return sheet


def _draft_companion(draft: Draft, file: Loaded) -> Sheet:
    file.names = (names_in_network if file.sheet.from_network else names_for)(draft, file.sheet)
    sheet = translated(file.sheet, file.names)
    draft_release_sites(draft, sheet.release_sites)
    if sheet.metres is not None:
        draft_distances(draft, file, sheet.metres)
    elif sheet.reaches and sheet.chain:
        draft_stated_chain(draft, file, sheet)
    elif sheet.reaches:
        reaches = stored_reaches(draft)
        put_reaches(draft, Merger(draft, sheet.reaches, reaches, is_chain=False).merge(), reaches)
    return sheet


def _draft_again(draft: Draft, sheet: Sheet) -> Sheet:
    """A loaded file is read again to learn which records it names. What it meant was settled then."""
    assert draft.upload
    if (draft.upload.report or {}).get("waits") or sheet.facts.get("waits"):
        return sheet
    draft_stations(draft, sheet.stations)
    draft_release_sites(draft, sheet.release_sites)
    if sheet.reaches:
        put_reaches(draft, sheet.reaches, stored_reaches(draft))
    if sheet.metres is not None:
        draft_distances(draft, Loaded(draft.upload, sheet, Names()), sheet.metres)
    return sheet
