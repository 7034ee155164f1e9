from django.urls import path

from labpool.web.common import views

urlpatterns = [
    path("", views.home, name="home"),
    path("search/", views.search, name="search"),
]
