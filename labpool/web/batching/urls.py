from django.urls import path

from labpool.web.batching.views import actions, batches, new_batch, queue

urlpatterns = [
    path("batches/retests/", actions.lay_out_retests, name="lay_out_retests"),
    path("batches/<int:pk>/pooled/", actions.mark_pooled, name="mark_pooled"),
    path("batches/<int:pk>/cancel/", actions.cancel, name="cancel_batch"),
    path("batches/<int:pk>/repeat/", actions.repeat_pools, name="repeat_pools"),
    path("batches/", batches.batch_list, name="batches"),
    path("batches/<int:pk>/", batches.batch_page, name="batch"),
    path("batches/<int:pk>/outcomes/", batches.outcome_list, name="outcomes"),
    path("pools/<slug:label>/", batches.pool_page, name="pool"),
    path("batches/new/", new_batch.new_batch, name="new_batch"),
    path("batches/queue/", queue.plan_queue, name="plan_queue"),
]
