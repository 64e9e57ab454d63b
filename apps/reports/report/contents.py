"""The chapters of a report, in order."""

import json
from collections.abc import Iterable, Iterator

from apps.reports.report.document import Block, Chapter, Code, Heading, arranged
from apps.reports.report.references import cited_in
from apps.reports.report.sections.cautions import of_todays_data
from apps.reports.report.sections.design import design
from apps.reports.report.sections.exclusions import exclusions
from apps.reports.report.sections.methods import methods
from apps.reports.report.sections.movement import migration
from apps.reports.report.sections.results import checks, estimates, warnings
from apps.studies.models import Study
from apps.survival.engine import AS_HEARD, parse_spec
from apps.survival.models import Fit
from apps.survival.results.document import Items, Table, Verdict, Words
from apps.survival.results.headline import headline_of
from apps.tracks.passages.histories import Snapshot, study_snapshot


def chapters(study: Study, fit: Fit | None) -> list[Chapter]:
    own = study_snapshot(study)
    snapshot = _screened_like(fit) if fit and not fit.histories_id else own
    today = of_todays_data(study, fit)
    screened, moved = list(today), list(today)
    if snapshot.thresholds != own.thresholds or snapshot.histories != own.histories:
        screened.append(
            Words("Visits are screened here as the fit chose, not by the study’s settings.", "note")
        )
        moved.append(Words("This section screens by the study’s settings, not as the fit chose.", "note"))
    clock = fit.result["spec"].get("travel_time", "arrival") if fit else "arrival"
    found = [
        Chapter("answer", "The answer", [*headline_of(fit.result).blocks()] if fit else []),
        Chapter("design", "Design", [*today, *design(study, snapshot)]),
        Chapter("data", "Data and exclusions", [*screened, *exclusions(study, snapshot)]),
        Chapter("migration", "Migration", [*moved, *migration(study, clock)]),
    ]
    if fit:
        found += [
            Chapter("estimates", "Estimates", [*estimates(fit)]),
            Chapter("checks", "Checks", [*checks(fit), *_later_warnings(fit, snapshot)]),
            Chapter("methods", "Methods", [*map(Words, methods(fit))]),
        ]
    else:
        found.append(Chapter("checks", "Checks", warnings([*own.histories.warnings], "The data gave none.")))
    if works := cited_in(" ".join(text for chapter in found for text in _texts(chapter.blocks))):
        found.append(Chapter("references", "References", [Items(works, "references")]))
    return arranged(found, Chapter("appendix", "Appendix", _specification(fit) if fit else []))


def _screened_like(fit: Fit) -> Snapshot:
    """Today's data, under any rule that the fit chose for itself, so that they agree unless it is stale."""
    asked = parse_spec(fit.spec)
    return study_snapshot(fit.study, asked.screening, cut_eaten=asked.eaten != AS_HEARD)


def _later_warnings(fit: Fit, snapshot: Snapshot) -> list[Block]:
    later = [text for text in snapshot.histories.warnings if text not in fit.result["warnings"]]
    if fit.histories_id or not later:
        return []
    return [Heading("Warnings about today’s data, which the fit did not give"), Items(later)]


def _specification(fit: Fit) -> list[Block]:
    return [
        Heading("The specification"),
        Words("It has every default and prior written out, so that it repeats the fit."),
        Code(_compact(fit.result["spec"])),
    ]


def _compact(spec: dict[str, object]) -> str:
    """JSON with a line for each key or block, where a line for each value would fill pages."""

    def written(value: object) -> str:
        if isinstance(value, list) and len(value) > 1 and isinstance(value[0], dict):
            return "[\n  " + ",\n  ".join(map(written, value)) + "]"
        return json.dumps(value, ensure_ascii=False)

    return "{" + ",\n ".join(f"{written(key)}: {written(value)}" for key, value in spec.items()) + "}"


def _texts(blocks: Iterable[Block]) -> Iterator[str]:
    for block in blocks:
        if isinstance(block, Words | Verdict):
            yield block.text
        elif isinstance(block, Items):
            yield from block.items
        elif isinstance(block, Table):
            yield from (*block.notes, *(cell.note for row in block.rows for cell in row if cell.note))
