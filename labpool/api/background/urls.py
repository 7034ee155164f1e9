from django.urls import path

from labpool.api.background import views

urlpatterns = [
    path("jobs/<uuid:id>/", views.JobView.as_view(), name="job"),
    path("jobs/<uuid:id>/file/", views.JobFileView.as_view(), name="job-file"),
]
