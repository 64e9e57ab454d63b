from django.urls import path

from apps.ingest import views
from apps.ingest.clocks import urls as clocks
from apps.ingest.mappings import urls as mappings
from apps.ingest.undo import urls as undoing
from apps.ingest.uploads.dropzone import urls as dropzone
from apps.ingest.versions import urls as versions

urlpatterns = [
    path("uploads/", views.upload_list, name="upload-list"),
    path("uploads/<int:pk>/", views.upload_detail, name="upload-detail"),
    path("uploads/<int:pk>/cancel/", views.upload_cancel, name="upload-cancel"),
    path("uploads/<int:pk>/decide/", views.upload_decide, name="upload-decide"),
    path("uploads/<int:pk>/file/", views.upload_file, name="upload-file"),
    *clocks.pages,
    *dropzone.pages,
    *mappings.pages,
    *undoing.pages,
    *versions.pages,
]
