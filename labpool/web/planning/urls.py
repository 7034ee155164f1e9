from django.urls import path

from labpool.web.planning.views import overview, planner, sensitivity

urlpatterns = [
    path("assays/<int:pk>/", overview.assay_page, name="assay"),
    path("planner/", planner.planner, name="planner"),
    path("assays/<int:pk>/sensitivity/", sensitivity.assay_sensitivity, name="assay_sensitivity"),
    path("assays/<int:pk>/sensitivity/allows/", sensitivity.allowed_pool_size, name="allowed_pool_size"),
]
