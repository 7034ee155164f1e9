from django.urls import path

from labpool.api.deciding.views import holds, releases, review

urlpatterns = [
    path("batches/<int:pk>/review/", review.BatchReview.as_view(), name="batches-review"),
    path("specimens/<int:pk>/hold/", holds.SpecimenHoldView.as_view(), name="specimens-hold"),
    path("look-back/", holds.LookBackList.as_view(), name="look-back"),
    path("batches/<int:pk>/look-back/", holds.BatchLookBack.as_view(), name="batches-look-back"),
    path("batches/<int:pk>/release/", review.BatchRelease.as_view(), name="batches-release"),
    path("releases/", releases.feed, name="releases"),
    path("withdrawn/", releases.Withdrawn.as_view(), name="withdrawn"),
]
