from django.urls import path

from labpool.web.planning.views import designs, overview, planner, sensitivity, trade_offs

urlpatterns = [
    path("assays/<int:pk>/", overview.assay_page, name="assay"),
    path("planner/", planner.planner, name="planner"),
    path("assays/<int:pk>/sensitivity/", sensitivity.assay_sensitivity, name="assay_sensitivity"),
    path("assays/<int:pk>/sensitivity/allows/", sensitivity.allowed_pool_size, name="allowed_pool_size"),
    path("assays/<int:pk>/sensitivity/trade-offs/", trade_offs.trade_offs, name="trade_offs"),
    path("assays/<int:pk>/designs/", designs.assay_designs, name="assay_designs"),
    path("assays/<int:pk>/designs/<int:design>/retire/", designs.retire_design, name="retire_design"),
]
