from django.urls import path

from labpool.lab.services.quality.study_documents import DOCUMENTS
from labpool.web.quality.views import controls, new_study, studies, tracing

urlpatterns = [
    path("assays/<int:pk>/validations/", studies.validations, name="validations"),
    path("assays/<int:pk>/validations/new/", new_study.lay_out, name="new_study"),
    path("assays/<int:pk>/validations/upload/", new_study.upload, name="upload_study"),
    path("validations/<int:pk>/", studies.study_page, name="study"),
    path("validations/<int:pk>/withdraw/", studies.withdraw, name="withdraw_study"),
    path("validations/<int:pk>/plates/<int:number>/results/", studies.read_plate, name="read_study_plate"),
    path("validations/<int:pk>/plates/<int:number>/setup/", studies.setup_file, name="study_setup"),
    *(path(f"validations/<int:pk>/{name}", studies.document, {"name": name}) for name in DOCUMENTS),
    path("assays/<int:pk>/controls/", controls.control_charts, name="control_charts"),
    path("plates/<str:barcode>/runs/<int:number>/lots/", controls.run_lots, name="run_lots"),
    path("trace/", tracing.trace, name="trace"),
]
