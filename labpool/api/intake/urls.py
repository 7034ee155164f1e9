from django.urls import path
from rest_framework.routers import SimpleRouter

from labpool.api.intake.views import changes, racks, specimens, subjects

router = SimpleRouter(use_regex_path=False)
router.register("specimens", specimens.Specimens, "specimens")
router.register("subjects", subjects.Subjects, "subjects")
router.register("manifests", changes.Manifests, "manifests")

urlpatterns = [
    *router.urls,
    path("specimens/reject/", changes.reject_many),
    path("specimens/change/", changes.change_many),
    path("racks/", racks.Racks.as_view()),
    path("racks/<path:name>/empty/", racks.empty),
    path("racks/<path:name>/", racks.rack),
]
