from django.urls import path

from labpool.api.accounts import views

urlpatterns = [
    path("me/", views.me, name="me"),
]
