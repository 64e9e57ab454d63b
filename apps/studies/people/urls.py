from django.urls import path

from apps.studies.people.views import member_add, member_list, member_remove, member_role

pages = [
    path("people/", member_list, name="study-members"),
    path("people/add/", member_add, name="member-add"),
    path("people/<int:pk>/role/", member_role, name="member-role"),
    path("people/<int:pk>/remove/", member_remove, name="member-remove"),
]
