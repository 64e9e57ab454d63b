from typing import Any

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.exceptions import NotFound
from rest_framework.request import Request
from rest_framework.response import Response

from apps.survival.api.serializers import ObjectField
from apps.survival.api.views import FitView
from apps.survival.engine import ASKS, Answer
from apps.survival.figures.answers import figure_of, has_figure
from apps.survival.results.questions.asking import ask, question_in, questions_offered
from smoltweb.drawing.api import WidthSerializer, asked_width


class QuestionSerializer(serializers.Serializer):
    """It only describes the query: the engine reads a question, as it does in a specification."""

    ask = serializers.ChoiceField(list(ASKS))
    to = serializers.CharField(required=False, help_text="without_dams: the line at which to end.")
    variable = serializers.CharField(required=False, help_text="compare: a category of the fish.")
    levels = serializers.ListField(
        child=serializers.CharField(), required=False, help_text="compare: given twice, a level each time."
    )
    reach = serializers.CharField(required=False, help_text='before_after: as in "A to B".')
    event = serializers.CharField(required=False, help_text="before_after: the kind of event.")
    control = serializers.CharField(required=False, help_text="before_after: a reach to set beside it.")


class AnswerSerializer(serializers.Serializer):
    question = ObjectField()
    title = serializers.CharField()
    sentence = serializers.CharField()
    rows = serializers.ListField(child=ObjectField())
    notes = serializers.ListField(child=serializers.CharField(), help_text="Weights, and what was left out.")


class OfferSerializer(serializers.Serializer):
    question = ObjectField()
    choices = ObjectField(help_text="The values that its `levels` or its `control` may have.")


class QuestionsSerializer(serializers.Serializer):
    answers = AnswerSerializer(many=True, help_text="To the specification's questions.")
    offered = OfferSerializer(many=True)


class AnswerView(FitView):
    def figure(self, answer: Answer) -> Response:
        if not has_figure(answer):
            raise NotFound("This answer has no figure.")
        note = "Simulated data" if self.study.simulated else ""
        return Response(figure_of(answer).as_json(note, asked_width(self.request)))


class FitQuestions(AnswerView):
    @extend_schema(responses=QuestionsSerializer)
    def get(self, request: Request, **kwargs: Any) -> Response:
        """The answers that a fit holds, and the questions that its records and its model allow."""
        fit = self.finished_fit()
        return Response({"answers": fit.result.get("questions") or [], "offered": questions_offered(fit)})


class FitQuestionFigure(AnswerView):
    @extend_schema(
        operation_id="fits_question_figure", parameters=[WidthSerializer], responses=OpenApiTypes.OBJECT
    )
    def get(self, request: Request, number: int, **kwargs: Any) -> Response:
        """The figure of one of the specification's questions, counted from 0, as Plotly's JSON."""
        answers = self.finished_fit().result.get("questions") or []
        if number >= len(answers):
            raise NotFound(f"This fit has {len(answers)} questions, counted from 0.")
        return self.figure(answers[number])


class FitAnswer(AnswerView):
    @extend_schema(parameters=[QuestionSerializer], responses=AnswerSerializer)
    def get(self, request: Request, **kwargs: Any) -> Response:
        """Answer a new question from the stored draws. Nothing is fitted, and nothing is saved."""
        return Response(ask(self.finished_fit(), question_in(request.query_params)))


class FitAnswerFigure(AnswerView):
    @extend_schema(parameters=[QuestionSerializer, WidthSerializer], responses=OpenApiTypes.OBJECT)
    def get(self, request: Request, **kwargs: Any) -> Response:
        """The figure of a new question's answer, as Plotly's JSON."""
        return self.figure(ask(self.finished_fit(), question_in(request.query_params)))
