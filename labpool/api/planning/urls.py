from django.urls import path

from labpool.api.planning.views import curves, designs, figures, planner, trade_offs

urlpatterns = [
    path("assays/<int:id>/prevalence/", figures.prevalence, name="prevalence"),
    path("assays/<int:id>/overview/", figures.assay_overview, name="overview"),
    path("assays/<int:id>/sensitivity/", figures.assay_sensitivity, name="sensitivity"),
    path("assays/<int:id>/ct-values/", figures.CtValues.as_view(), name="ct-values"),
    path("assays/<int:id>/trade-offs/", trade_offs.trade_offs, name="trade-offs"),
    path("assays/<int:id>/designs/", designs.Designs.as_view(), name="designs"),
    path("assays/<int:id>/designs/<int:design>/", designs.Design.as_view(), name="design"),
    path("plan/", planner.plan, name="plan"),
    path("plan/curves/", curves.plan_curves, name="curves"),
]
