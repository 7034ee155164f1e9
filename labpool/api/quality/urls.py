from django.urls import path

from labpool.api.quality.views import controls, studies
from labpool.lab.services.quality.study_documents import DOCUMENTS

urlpatterns = [
    path("assays/<int:id>/validations/", studies.Validations.as_view(), name="validations"),
    path("assays/<int:id>/validations/layout/", studies.LayingOut.as_view()),
    path("validations/<int:id>/", studies.validation, name="validation"),
    path("validations/<int:id>/approve/", studies.Approval.as_view()),
    path("validations/<int:id>/withdraw/", studies.Withdrawal.as_view()),
    path("validations/<int:id>/plates/<int:number>/results/", studies.PlateResults.as_view()),
    path("validations/<int:id>/plates/<int:number>/setup/", studies.setup_file),
    *map(studies.document_route, DOCUMENTS),
    path("assays/<int:id>/controls/", controls.control_charts),
    path("assays/<int:id>/last-lots/", controls.last_used),
    path("plates/<str:barcode>/runs/<int:number>/lots/", controls.run_lots),
    path("trace/", controls.trace),
    path("trace/results.csv", controls.trace_results),
    path("trace/hold/", controls.TraceHold.as_view()),
    path("trace/lift/", controls.TraceLift.as_view()),
]
