from django.urls import path

from apps.survival import views
from apps.survival.builder import urls as builder
from apps.survival.provenance.views import estimate_fish, fit_changes
from apps.survival.results.questions.views import fit_answer, fit_questions
from apps.survival.season import urls as season
from apps.survival.sensitivity import views as pages

urlpatterns = [
    path("fits/", views.fit_list, name="fit-list"),
    path("fits/compare/", views.fit_compare, name="fit-compare"),
    path("fits/<int:pk>/", views.fit_detail, name="fit-detail"),
    path("fits/<int:pk>/changes/", fit_changes, name="fit-changes"),
    path("fits/<int:pk>/estimates/<int:number>/", estimate_fish, name="estimate-fish"),
    path("fits/<int:pk>/cancel/", views.fit_cancel, name="fit-cancel"),
    path("fits/<int:pk>/difference/", views.fit_difference, name="fit-difference"),
    path("fits/<int:pk>/overlay/", views.fit_overlay, name="fit-overlay"),
    path("fits/<int:pk>/questions/", fit_questions, name="fit-questions"),
    path("fits/<int:pk>/answer/", fit_answer, name="fit-answer"),
    path("survival-views/", pages.fit_set_list, name="survival-views"),
    path("survival-views/new/", pages.fit_set_new, name="survival-view-new"),
    path("survival-views/<int:pk>/", pages.fit_set_detail, name="survival-view"),
    path("survival-views/<int:pk>/again/", pages.fit_set_again, name="survival-view-again"),
    *builder.pages,
    *season.pages,
]
