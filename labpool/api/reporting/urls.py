from django.urls import path
from rest_framework.routers import SimpleRouter

from labpool.api.reporting.views import audit, downloads, labels, period_report, uploads
from labpool.lab.services.reporting.documents import MEDIA_TYPES

router = SimpleRouter(use_regex_path=False)
router.register("uploads", uploads.Uploads, "uploads")

urlpatterns = [
    *router.urls,
    *(downloads.table_route(name, extension) for name in downloads.TABLES for extension in MEDIA_TYPES),
    path("batches/<int:pk>/map.pdf", downloads.batch_map, name="batches-map"),
    path("batches/<int:pk>/worklist/", downloads.batch_worklist, name="batches-worklist"),
    path("plates/<str:barcode>/map.pdf", downloads.plate_map, name="plates-map"),
    path("plates/<str:barcode>/worksheet.pdf", downloads.plate_worksheet, name="plates-worksheet"),
    path("plates/<str:barcode>/worklist/", downloads.plate_worklist, name="plates-worklist"),
    path("plates/<str:barcode>/setup/", downloads.plate_setup, name="plates-setup"),
    path("specimens/<int:pk>/report.pdf", downloads.specimen_report, name="specimens-report"),
    path("specimens/<int:pk>/trace.pdf", downloads.specimen_trace, name="specimens-trace"),
    *map(period_report.route, MEDIA_TYPES),
    path("labels/", labels.Labels.as_view()),
    path("audit/", audit.AuditLog.as_view(), name="audit"),
]
