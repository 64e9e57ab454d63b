from django.urls import path

from apps.survival.api import figures, views
from apps.survival.provenance.api import FitChanges
from apps.survival.results.questions import api as questions
from apps.survival.season import urls as season
from apps.survival.sensitivity import api

urlpatterns = [
    path("fits/", views.FitList.as_view(), name="fit-list"),
    path("fits/<int:pk>/", views.FitDetail.as_view(), name="fit-detail"),
    path("fits/<int:pk>/cancel/", views.FitCancel.as_view(), name="fit-cancel"),
    path("fits/<int:pk>/changes/", FitChanges.as_view(), name="fit-changes"),
    path("fits/<int:pk>/estimates.csv", views.FitEstimates.as_view(), name="fit-estimates"),
    path("fits/<int:pk>/models.csv", views.FitModels.as_view(), name="fit-models"),
    path("fits/<int:pk>/posterior.nc", views.FitPosterior.as_view(), name="fit-posterior"),
    path("fits/<int:pk>/figures/<slug:name>/", figures.FitFigure.as_view(), name="fit-figure"),
    path("fits/<int:pk>/figures/<slug:name>.csv", figures.FitFigureCsv.as_view(), name="fit-figure-csv"),
    path("fits/<int:pk>/difference/", views.FitDifference.as_view(), name="fit-difference"),
    path("fits/<int:pk>/comparison/", views.FitComparison.as_view(), name="fit-comparison"),
    path("fits/<int:pk>/questions/", questions.FitQuestions.as_view(), name="fit-questions"),
    path(
        "fits/<int:pk>/questions/<int:number>/figure/",
        questions.FitQuestionFigure.as_view(),
        name="fit-question-figure",
    ),
    path("fits/<int:pk>/answer/", questions.FitAnswer.as_view(), name="fit-answer"),
    path("fits/<int:pk>/answer/figure/", questions.FitAnswerFigure.as_view(), name="fit-answer-figure"),
    path("survival-views/", api.FitSetList.as_view(), name="survival-view-list"),
    path("survival-views/<int:pk>/", api.FitSetDetail.as_view(), name="survival-view-detail"),
    path(
        "survival-views/<int:pk>/estimates.csv", api.FitSetEstimates.as_view(), name="survival-view-estimates"
    ),
    path("survival-views/<int:pk>/figure/", api.FitSetFigure.as_view(), name="survival-view-figure"),
    *season.api,
]
