from django.urls import path

from labpool.web.deciding.views import release

urlpatterns = [
    path("batches/<int:pk>/release/", release.release_batch, name="release_batch"),
]
