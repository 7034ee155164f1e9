from django.urls import path

from labpool.api.common import views

urlpatterns = [
    path("schema/", views.schema, name="schema"),
    path("docs/", views.page, name="docs"),
]
