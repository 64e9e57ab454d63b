from django.urls import path

from apps.reports.starting import views

pages = [path("starting/", views.starting_progress, name="study-starting")]
