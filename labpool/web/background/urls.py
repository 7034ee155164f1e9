from django.urls import path

from labpool.web.background import views

urlpatterns = [
    path("jobs/<uuid:job_id>/", views.job_page, name="job"),
    path("jobs/<uuid:job_id>/file/", views.job_file, name="job_file"),
    path("jobs/<uuid:job_id>/again/", views.try_again, name="job_again"),
    path("healthz", views.healthz, name="healthz"),
]
