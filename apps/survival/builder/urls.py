from django.urls import path

from apps.survival.builder.views import fit_new, fit_preview

pages = [
    path("fits/new/", fit_new, name="fit-new"),
    path("fits/new/preview/", fit_preview, name="fit-preview"),
]
