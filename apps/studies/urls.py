from django.urls import path

from apps.studies import views

urlpatterns = [
    path("", views.study_list, name="study-list"),
    # Not under studies/, where "new" could be a study's slug.
    path("new-study/", views.study_create, name="study-create"),
]
