from django.urls import path

from apps.reports.archive import views
from apps.reports.archive.api import RestoreDetail, Restores, StudyArchive, StudyArchiveFile

pages = [
    path("archive/", views.study_archive, name="study-archive"),
    path("archive.zip", views.archive_file, name="study-archive-file"),
]
api = [
    path("archive/", StudyArchive.as_view(), name="study-archive"),
    path("archive.zip", StudyArchiveFile.as_view(), name="study-archive-file"),
]
site_pages = [
    path("restore/", views.study_restore, name="study-restore"),
    path("restore/<int:pk>/", views.restore_detail, name="restore-detail"),
]
site_api = [
    path("restores/", Restores.as_view(), name="restore-list"),
    path("restores/<int:pk>/", RestoreDetail.as_view(), name="restore-detail"),
]
