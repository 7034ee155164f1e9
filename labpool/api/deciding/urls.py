from django.urls import path

from labpool.api.deciding.views import releases, review

urlpatterns = [
    path("batches/<int:pk>/release/", review.BatchRelease.as_view(), name="batches-release"),
    path("releases/", releases.feed, name="releases"),
    path("withdrawn/", releases.Withdrawn.as_view(), name="withdrawn"),
]
