"""A question as the query of an address."""

from urllib.parse import urlencode

from django.http import QueryDict

from apps.survival.results.tables import Row


def question_in(query: QueryDict) -> Row:
    """A field that a form left empty is not given, and `width` is the figure's."""
    given = {key: values for key, values in query.lists() if any(values) and key != "width"}
    return {key: values if key == "levels" else values[-1] for key, values in given.items()}


def query_of(question: Row) -> str:
    return urlencode(question, doseq=True)
