from django.urls import path
from rest_framework.routers import SimpleRouter

from labpool.api.setup.views import assays, laboratory, layouts

router = SimpleRouter(use_regex_path=False)
router.register("assays", assays.Assays, "assays")
router.register("layouts", layouts.Layouts, "layouts")

urlpatterns = [
    *router.urls,
    path("presets/", assays.presets, name="presets"),
    path("lab/", laboratory.LabDetails.as_view(), name="lab"),
]
