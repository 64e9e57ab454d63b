"""A file that is read in another way replaces its earlier reading."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from django.db import IntegrityError

from apps.ingest.clocks.corrections import Correction
from apps.ingest.effects import FishHistories, count_changed, histories_now
from apps.ingest.formats.options import SAID
from apps.ingest.formats.problems import Problem, Unreadable, errors
from apps.ingest.formats.readers import Reading
from apps.ingest.models import Upload
from apps.ingest.models.downloads import ClockCorrection
from apps.ingest.models.undos import InTheWay
from apps.ingest.records.draft import Draft
from apps.ingest.records.questions import Choice, Question
from apps.ingest.undo.planning import Plan, live_uploads
from apps.ingest.undo.running import take_back
from apps.ingest.undo.statements import read_again
from apps.ingest.uploads.remembering import taken_from
from apps.ingest.uploads.repeats import earlier_uploads, read_alike
from apps.jobs.models import Job
from apps.jobs.running import Run
from apps.studies.models import Study
from smoltweb.common.errors import Refusal
from smoltweb.common.text import counted, some_of

MOST_NAMED = 5
_NOT_REPLACED = "This file is loaded already, read another way, and that reading cannot be taken back."


@dataclass
class Replaced:
    notes: list[Problem] = field(default_factory=list)  # for the report
    lost: list[str] = field(default_factory=list)  # what people did that may not outlast it, in sentences
    histories: FishHistories = None  # before it, where a person is to be shown what changes

    def question(self, study: Study) -> Question | None:
        """Ask once the new reading is saved."""
        if not (self.lost or (self.histories and count_changed(self.histories, histories_now(study)))):
            return None
        message = " ".join(["This would replace the earlier reading of the same file.", *self.lost])
        return Question("read_again", message, (Choice("replace", "Replace the earlier reading"),))


def replace_earlier_readings(upload: Upload, readings: list[Reading], run: Run) -> Replaced:
    """In the transaction that then saves the upload, so that a refusal or a hold leaves them as they were."""
    replaced = Replaced()
    if any(errors(reading.problems) for reading in readings):
        return replaced
    for earlier in earlier_uploads(upload):
        if earlier.job.status != Job.Status.SUCCEEDED or not _is_replaced(earlier, upload, readings):
            continue
        if upload.ask_first and not (upload.overwrite or replaced.notes):
            replaced.histories = histories_now(upload.study)
        replaced.lost += _corrections(earlier)
        upload.study.begin_change()
        try:
            plan, counts = take_back(
                earlier, upload.uploaded_by, lambda *_: run.progress(0.35, "Taking back the earlier reading")
            )
        except Refusal as refusal:
            raise Unreadable(Problem(f"{_NOT_REPLACED} {refusal}", upload=earlier.pk)) from refusal
        except IntegrityError as error:
            remedy = "Its records have changed too much since. Load a corrected sheet instead."
            raise Unreadable(Problem(f"{_NOT_REPLACED} {remedy}", upload=earlier.pk)) from error
        replaced.lost += _deletions(plan)
        message = (
            f"This replaces the earlier reading of the same file, {earlier.name}"
            f"{_what_went(plan, counts)}. {_what_differs(earlier, upload)}{_edited(plan)}"
        )
        replaced.notes.append(Problem(message.strip(), level="warning", upload=earlier.pk))
        replaced.notes += _followers(earlier, upload)
    return replaced


def take_back_misread(upload: Upload, draft: Draft) -> list[Problem]:
    """Undo the sheets that came before their own year's stations, so that they can be loaded after them."""
    notes = []
    for early in dict.fromkeys(draft.misread):
        said = f"{early.name} came first with this file's names for lines, which were taken for the study's."
        upload.study.begin_change()
        try:
            take_back(early, upload.uploaded_by, lambda *_: None)
        except (Refusal, IntegrityError) as error:
            remedy = "Undo that upload, load this file, and then load that one again."
            raise Unreadable(Problem(f"{said} {remedy}", upload=early.pk)) from error
        message = f"{said} It is undone, and loaded again after this file."
        notes.append(Problem(message, level="warning", upload=early.pk))
    return notes


def _is_replaced(earlier: Upload, upload: Upload, readings: list[Reading]) -> bool:
    """Not where each takes something else from the file, as mappings of fish and of deployments do."""
    # One gauge may serve several rivers.
    if earlier.options | {"river": ""} == upload.options | {"river": ""} or earlier.kind == "histories":
        return False
    now = {(reading.part, reading.format.kind): reading for reading in readings}
    try:
        then = read_again(earlier)
    except InTheWay:  # it no longer reads as it did, which may be why it was sent again
        return {kind for _, kind in now} == {earlier.kind}
    parts = [now.get((reading.part, reading.format.kind)) for reading in then]
    found = [part for part in parts if part]
    return len(found) == len(then) and not read_alike(then, found)


def _followers(earlier: Upload, upload: Upload) -> Iterator[Problem]:
    """The files that were read with what the earlier reading was told, and so may be as wrong."""
    for option in ("clock", "date_order", "mapping"):
        if option in earlier.options and earlier.options[option] != upload.options.get(option):
            others = live_uploads(upload.study, []).filter(options__has_key=option).order_by("job")
            if names := [each.name for each in others if taken_from(each, option) == earlier.pk]:
                message = (
                    f"The earlier {option.replace('_', ' ')} was also assumed for "
                    f"{some_of(names, MOST_NAMED)}, where it stays. If it is wrong there too, load those "
                    "files again with the right one."
                )
                yield Problem(message, level="warning")


def _corrections(earlier: Upload) -> Iterator[str]:
    for each in ClockCorrection.objects.filter(download__upload=earlier).select_related("download__receiver"):
        yield (
            f"The clock correction of receiver {each.download.receiver} was set for the earlier times, and "
            f"would go with them. {Correction.of(each)}"
        )


def _deletions(plan: Plan) -> Iterator[str]:
    deleted = [
        plan.label(key)
        for key, timeline in plan.touched.items()
        if timeline.versions[0].upload in plan.going
        and not timeline.versions[-1].exists
        and timeline.versions[-1].upload is None
    ]
    if deleted:
        yield f"What somebody has deleted since may come back: {some_of(deleted, MOST_NAMED)}."


def _what_went(plan: Plan, counts: dict[str, int]) -> str:
    if detections := counts["detections_removed"]:
        return f", with its {counted(detections, 'detection')}"
    return f", with {counted(len(plan.removed), 'record')} that it made" if plan.removed else ""


def _what_differs(earlier: Upload, upload: Upload) -> str:
    then, now = earlier.options, upload.options
    said = [
        f"The {name.replace('_', ' ')} was {then.get(name, 'not given')}, and is now {now[name]}. "
        for name in SAID
        if name in now and now[name] != then.get(name)
    ]
    return "".join(said) + ("The mapping differs. " if then.get("mapping") != now.get("mapping") else "")


def _edited(plan: Plan) -> str:
    kept = [
        plan.label(key)
        for key, timeline in plan.touched.items()
        if key in plan.target and timeline.was_edited and timeline.versions[0].upload in plan.going
    ]
    return f"Check what was kept because somebody had edited it: {some_of(kept, MOST_NAMED)}." if kept else ""
