from django.urls import path

from apps.survival import views

urlpatterns = [
    path("fits/new/", views.fit_new, name="fit-new"),
    path("fits/<int:pk>/", views.fit_detail, name="fit-detail"),
    path("fits/<int:pk>/cancel/", views.fit_cancel, name="fit-cancel"),
    path("fits/<int:pk>/difference/", views.fit_difference, name="fit-difference"),
]
