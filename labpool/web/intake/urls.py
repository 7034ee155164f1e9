from django.urls import path

from labpool.web.intake.views import changes, racks, registration, specimens, subjects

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
    path("specimens/<int:pk>/add-assay/", specimens.add_assay, name="add_assay_to_tube"),
    path("specimens/change/", changes.change_specimens, name="change_specimens"),
    path("manifests/<int:pk>/undo/", changes.undo_manifest, name="undo_manifest"),
    path("subjects/<int:pk>/", subjects.subject_page, name="subject"),
    path("subjects/<int:pk>/erase/", subjects.erase, name="erase_subject"),
    path("racks/", racks.rack_list, name="racks"),
    path("racks/<int:pk>/", racks.rack_page, name="rack"),
    path("racks/<int:pk>/empty/", racks.empty_rack, name="empty_rack"),
]
