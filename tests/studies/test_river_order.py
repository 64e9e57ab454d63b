from django.urls import reverse

from apps.studies.models import Place, Reach


def test_the_river_page_lists_a_later_years_upper_line_first(study, browser_as):
    places = {name: Place.objects.create(study=study, name=name, is_line=True) for name in "ABZ"}
    for start, end in ("AB", "ZA"):
        Reach.objects.create(study=study, start=places[start], end=places[end])
    reply = browser_as("viewer").get(reverse("study-river", args=[study.slug]))
    assert [line.name for line, _ in reply.context["lines"]] == ["Z", "A", "B"]
    assert reply.text.index(">Z to A") < reply.text.index(">A to B")
