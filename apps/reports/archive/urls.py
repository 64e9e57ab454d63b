from django.urls import URLPattern

pages: list[URLPattern] = []
api: list[URLPattern] = []
site_pages: list[URLPattern] = []
site_api: list[URLPattern] = []
