from django.contrib.auth.views import LogoutView
from django.urls import path

from apps.accounts import views

urlpatterns = [
    path("login/", views.SignIn.as_view(), name="login"),
    path("logout/", LogoutView.as_view(), name="logout"),
    path("first/<slug:key>/", views.first_user, name="first-user"),
    path("password/<slug:uidb64>/<slug:token>/", views.PasswordLink.as_view(), name="password-link"),
    path("me/", views.account, name="account"),
    path("users/", views.user_list, name="user-list"),
    path("users/<int:pk>/link/", views.user_link, name="user-link"),
]
