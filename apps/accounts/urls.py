from django.contrib.auth.views import LogoutView
from django.urls import path

from apps.accounts import account, passwords, users
from apps.accounts.views import SignIn

urlpatterns = [
    path("login/", SignIn.as_view(), name="login"),
    path("logout/", LogoutView.as_view(), name="logout"),
    path("first/<slug:key>/", passwords.first_user, name="first-user"),
    path("password/<slug:uidb64>/<slug:token>/", passwords.PasswordLink.as_view(), name="password-link"),
    path("me/", account.account, name="account"),
    path("users/", users.user_list, name="user-list"),
    path("users/<int:pk>/link/", users.user_link, name="user-link"),
]
