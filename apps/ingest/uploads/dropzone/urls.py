from django.urls import path

from apps.ingest.uploads.dropzone import views

pages = [
    path("uploads/new/", views.upload_new, name="upload-new"),
    path("uploads/stage/", views.upload_stage, name="upload-stage"),
    path("uploads/staged/", views.upload_staged, name="upload-staged"),
    path("uploads/recent/", views.upload_recent, name="upload-recent"),
    path("uploads/<int:pk>/answer/", views.upload_answer, name="upload-answer"),
    path("uploads/<int:pk>/again/", views.upload_again, name="upload-again"),
]
