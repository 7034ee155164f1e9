from django.urls import path

from labpool.web.deciding.views import holds, look_back, review

urlpatterns = [
    path("batches/<int:pk>/review/", review.review_page, name="review"),
    path("batches/<int:pk>/release/", review.release_batch, name="release_batch"),
    path("batches/<int:pk>/pipetted/", holds.vouch, name="vouch"),
    path("specimens/<int:pk>/hold/", holds.hold, name="hold_specimen"),
    path("specimens/<int:pk>/hold/lift/", holds.lift, name="lift_hold"),
    path("batches/<int:pk>/holds/lift/", holds.lift_several, name="lift_holds"),
    path("look-back/", look_back.look_back_page, name="look_back"),
    path("batches/<int:pk>/look-back/", look_back.settle, name="settle_look_back"),
]
