from django.urls import path
from rest_framework.routers import SimpleRouter

from labpool.api.batching.views import batches, proposal, queue

router = SimpleRouter(use_regex_path=False)
router.register("batches", batches.Batches, "batches")

urlpatterns = [
    *router.urls,
    path("batches/proposal/", proposal.proposal, name="proposal"),
    path("batches/retest/", batches.shared_retest, name="shared-retest"),
    path("batches/queue/", queue.whole_queue, name="whole-queue"),
]
