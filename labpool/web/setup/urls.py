from django.urls import path

from labpool.web.setup.views import assays, features, laboratory

urlpatterns = [
    path("assays/", assays.assay_list, name="assays"),
    path("assays/new/", assays.new_assay, name="new_assay"),
    path("assays/<int:pk>/edit/", assays.edit_assay, name="edit_assay"),
    path("assays/targets/<int:pk>/forget/", assays.forget_target, name="forget_target"),
    path("lab/", laboratory.lab, name="lab"),
    path("features/", features.features, name="features"),
    path("features/choose/", features.choose, name="choose_features"),
]
