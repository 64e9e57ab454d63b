from apps.ingest.formats.detections import Detections
from apps.ingest.formats.events import Events
from apps.ingest.formats.readers import Reading
from apps.ingest.formats.records import Sheet
from apps.ingest.models import Upload
from apps.ingest.records.animals.fish import draft_fish
from apps.ingest.records.animals.tag_life import draft_test_tags
from apps.ingest.records.animals.tags import draft_tags
from apps.ingest.records.conditions import draft_conditions
from apps.ingest.records.deployments import draft_deployments, draft_receivers
from apps.ingest.records.draft import Draft
from apps.ingest.records.near_misses import ask_about_near_misses
from apps.ingest.records.river.drafting import draft_river
from apps.ingest.records.river.reach_events import draft_reach_events
from apps.ingest.records.slips import check_for_slips
from apps.studies.models import Place, River, Station, Study


def draft_file(study: Study, reading: Reading, upload: Upload | None = None) -> Draft:
    """The records that a file makes or changes, and all that is wrong with it. Nothing is saved."""
    draft, content = Draft(study, reading, upload), reading.content
    ask_about_near_misses(draft)
    if isinstance(content, Detections | Events):
        logged = content.events.models if isinstance(content, Detections) and content.events else {}
        for serial, model in (logged | content.models).items():
            draft.receiver(serial, model)
    if not isinstance(content, Sheet):
        return draft
    if not reading.rows:
        draft.warn(None, "The sheet has no rows under its header.")
    content = draft_river(draft, content)
    for draft_rows, rows in [
        (draft_tags, content.tags),
        (draft_test_tags, content.test_tags),
        (draft_receivers, content.receivers),
        (draft_deployments, content.deployments),
        (draft_fish, content.fish),
        (draft_reach_events, content.reach_events),
        (draft_conditions, content.conditions),
    ]:
        if rows:
            draft_rows(draft, rows)
    check_for_slips(draft)
    for kind in (River, Place, Station):
        _warn_of_like_names(draft, kind)
    return draft


def _warn_of_like_names(draft: Draft, kind: type[River | Place | Station]) -> None:
    """`trap` beside `Trap` is nearly always a slip, and would split a study in two."""
    if not (new := draft.new.get(kind)):
        return
    seen: dict[str, object] = {_loosely(record): record for record in draft.stored(kind)}
    for record in new:
        if (other := seen.setdefault(_loosely(record), record)) is not record:
            what = kind._meta.verbose_name_plural
            draft.warn(
                None, f'"{record}" and "{other}" are kept as two {what}. If they are one, spell them alike.'
            )


def _loosely(record: object) -> str:
    return "".join(str(record).casefold().split()).rstrip(".")
