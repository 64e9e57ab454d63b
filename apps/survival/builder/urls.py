from django.urls import URLPattern, path

from apps.survival.builder.pages import fit_new, fit_preview

pages: list[URLPattern] = [
    path("fits/new/", fit_new, name="fit-new"),
    path("fits/new/preview/", fit_preview, name="fit-preview"),
]
api: list[URLPattern] = []
