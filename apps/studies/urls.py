from django.urls import path

from apps.studies import views

urlpatterns = [
    path("", views.study_list, name="study-list"),
    # Not under studies/, where "new" could be a study's slug.
    path("new-study/", views.study_create, name="study-create"),
    path("studies/<slug:slug>/people/", views.member_list, name="study-members"),
    path("studies/<slug:slug>/people/add/", views.member_add, name="member-add"),
    path("studies/<slug:slug>/people/<int:pk>/role/", views.member_role, name="member-role"),
    path("studies/<slug:slug>/people/<int:pk>/remove/", views.member_remove, name="member-remove"),
]
