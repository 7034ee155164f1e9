from django.urls import path

from labpool.web.intake.views import registration, specimens

urlpatterns = [
    path("register/", registration.register, name="register"),
    path("register/template.csv", registration.template, name="manifest_template"),
    path("register/<int:assay_id>/scan/", registration.scan, name="scan"),
    path(
        "register/<int:assay_id>/import/<int:upload_id>/",
        registration.import_specimens,
        name="import_specimens",
    ),
    path("specimens/", specimens.specimen_list, name="specimens"),
    path("specimens/<int:pk>/", specimens.specimen_page, name="specimen"),
    path("specimens/<int:pk>/correct/", specimens.correct, name="correct_specimen"),
    path("specimens/<int:pk>/reject/", specimens.reject, name="reject_specimen"),
]
