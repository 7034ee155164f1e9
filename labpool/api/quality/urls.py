from django.urls import path

from labpool.api.quality.views import studies
from labpool.lab.services.quality.study_documents import DOCUMENTS

urlpatterns = [
    path("assays/<int:id>/validations/", studies.Validations.as_view(), name="validations"),
    path("assays/<int:id>/validations/layout/", studies.Layout.as_view()),
    path("validations/<int:id>/", studies.validation, name="validation"),
    path("validations/<int:id>/approve/", studies.Approval.as_view()),
    path("validations/<int:id>/withdraw/", studies.Withdrawal.as_view()),
    path("validations/<int:id>/plates/<int:number>/results/", studies.PlateResults.as_view()),
    path("validations/<int:id>/plates/<int:number>/setup/", studies.setup_file),
    *map(studies.document_route, DOCUMENTS),
]
