from labpool.api import bench, insight, jobs

urlpatterns = [
    *bench.urlpatterns,
    *insight.urlpatterns,
    *jobs.urlpatterns,
]
