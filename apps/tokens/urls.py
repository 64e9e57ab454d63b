from django.urls import path

from apps.tokens import views

urlpatterns = [
    path("new/", views.token_new, name="token-new"),
    path("revoke/", views.token_revoke, name="token-revoke"),
]
