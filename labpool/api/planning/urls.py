from django.urls import path

from labpool.api.planning.views import curves, figures, planner

urlpatterns = [
    path("assays/<int:id>/prevalence/", figures.prevalence, name="prevalence"),
    path("assays/<int:id>/overview/", figures.assay_overview, name="overview"),
    path("assays/<int:id>/sensitivity/", figures.assay_sensitivity, name="sensitivity"),
    path("assays/<int:id>/ct-values/", figures.CtValues.as_view(), name="ct-values"),
    path("plan/", planner.plan, name="plan"),
    path("plan/curves/", curves.plan_curves, name="curves"),
]
