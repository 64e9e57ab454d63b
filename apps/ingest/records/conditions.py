"""Daily river conditions. A river, a series and a day name one."""

from apps.ingest.formats.records import Row
from apps.ingest.records.draft import Draft
from apps.studies.models import Condition, River


def draft_conditions(draft: Draft, rows: list[Row]) -> None:
    rivers = {river.name: river for river in draft.stored(River)}
    stored = _stored(draft, rows)
    kept = []
    for row in rows:
        name, series, day, value = (row.values[field] for field in ("river", "series", "date", "value"))
        if value is None:
            if (name, series, day) in stored:
                kept.append(row)
            continue
        river = draft.put(rivers, name, River, name=name) if name else None
        record = draft.put(
            stored, (name, series, day), Condition, river=river, series=series, date=day, value=value
        )
        draft.check(row, record)
        # A row holds several series, and counts as new or updated if any of them is.
        if record.pk is None or (record in draft.before and draft.named[row.number].pk):
            draft.named[row.number] = record
    if kept:
        draft.warn(
            kept[0],
            f"The study has values for {len(kept):,} of this file's empty cells, and keeps them. If they are "
            "wrong, undo the upload that gave them, or delete them under Records.",
        )
    _warn_of_rivers_without_fish(draft, {row.values["river"] for row in rows} - {None})


def _warn_of_rivers_without_fish(draft: Draft, named: set[str]) -> None:
    stocked = (
        [river.name for river in draft.study.rivers.exclude(release_groups=None)] if draft.study.pk else []
    )
    for name in sorted(named.difference(stocked)) if stocked else ():
        draft.warn(
            None,
            f'No fish belongs to a river named "{name}", so its values are used for none. '
            f"The rivers with fish are: {', '.join(stocked)}.",
        )


def _stored(draft: Draft, rows: list[Row]) -> dict[tuple, Condition]:
    if draft.study.pk is None:
        return {}
    days = [row.values["date"] for row in rows]
    found = draft.study.conditions.filter(
        series__in={row.values["series"] for row in rows}, date__range=(min(days), max(days))
    )
    return {
        (each.river.name if each.river else None, each.series, each.date): each
        for each in found.select_related("river").order_by()
    }
