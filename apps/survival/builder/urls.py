from django.urls import URLPattern, path

from apps.survival.builder.pages import fit_new

pages: list[URLPattern] = [path("fits/new/", fit_new, name="fit-new")]
api: list[URLPattern] = []
