from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from apps.studies.access import study_page
from apps.studies.models import Study
from apps.tracks.movement.formatting import shown, shown_columns
from apps.tracks.movement.tables import FIRST_TOPIC, TOPICS, Migration
from apps.tracks.rules.movement.cohorts import CATEGORIES
from smoltweb.common.errors import Refusal

MOST_ROWS = 300
TEMPLATE = "tracks/movement/page.html"


@study_page()
def migration(request: HttpRequest, study: Study) -> HttpResponse:
    try:
        found = Migration(study, request.GET.get("table") or FIRST_TOPIC, dict(request.GET.lists()))
    except Refusal as refusal:
        return render(request, TEMPLATE, {"study": study, "refusal": refusal}, status=400)
    columns, choice = shown_columns(found.table, found.cohorts.levels), found.choice
    context = {
        "study": study,
        "topics": TOPICS,
        "migration": found,
        "categories": [
            {
                "name": name,
                "title": title,
                "levels": found.cohorts.levels[name],
                "only": choice.only.get(name, ()),
            }
            for name, title in CATEGORIES.items()
        ],
        "columns": columns,
        "rows": [
            [(column.kind, shown(row, column, study.zone)) for column in columns]
            for row in found.table.rows[:MOST_ROWS]
        ],
    }
    return render(request, TEMPLATE, context)
