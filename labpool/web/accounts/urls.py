from django.urls import path

from labpool.web.accounts.views import accounts, login

urlpatterns = [
    path("accounts/", accounts.accounts, name="accounts"),
    path("accounts/new/", accounts.new_account, name="new_account"),
    path("accounts/<int:pk>/", accounts.account, name="account"),
    path("accounts/<int:pk>/password/", accounts.reset_password, name="reset_password"),
    path("login/", login.Login.as_view(), name="login"),
    path("logout/", login.logout, name="logout"),
    path("welcome/<str:key>/", login.first_account, name="first_account"),
    path("password/", login.password, name="password"),
]
