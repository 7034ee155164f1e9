from django.urls import path, re_path

from labpool.lab.services.reporting import documents, machine_files
from labpool.web.reporting.views import audit, downloads, labels, period_report

urlpatterns = [
    path("audit/", audit.audit, name="audit"),
    path("audit/<int:pk>/", audit.audit_entry, name="audit_entry"),
    path("audit/log.csv", audit.export, {"extension": "csv"}, name="audit_csv"),
    path("audit/log.xlsx", audit.export, {"extension": "xlsx"}, name="audit_xlsx"),
    re_path(
        r"^batches/(?P<pk>[0-9]{1,15})/(?P<name>worksheet|retests|results)\.(?P<extension>csv|xlsx|pdf)$",
        downloads.batch_document,
        name="batch_document",
    ),
    path("batches/<int:pk>/map.pdf", downloads.batch_map, name="batch_map"),
    path("batches/<int:pk>/worklist/", downloads.batch_worklist, name="batch_worklist"),
    path("plates/<str:barcode>/map.pdf", downloads.plate_file(documents.map_of), name="plate_map"),
    path(
        "plates/<str:barcode>/worksheet.pdf",
        downloads.plate_file(documents.plate_worksheet),
        name="plate_worksheet",
    ),
    path(
        "plates/<str:barcode>/worklist/",
        downloads.plate_file(machine_files.plate_worklist),
        name="plate_worklist",
    ),
    path("plates/<str:barcode>/setup/", downloads.plate_file(machine_files.setup_file), name="plate_setup"),
    path("specimens/<int:pk>/report.pdf", downloads.specimen_report, name="specimen_report"),
    path("specimens/<int:pk>/trace.pdf", downloads.specimen_trace, name="specimen_trace"),
    path("reports/", period_report.report_page, name="period_report"),
    path("uploads/<int:pk>/", downloads.original_file, name="upload"),
    path("labels/", labels.label_page, name="labels"),
]
