from django.urls import include, path
from rest_framework.routers import SimpleRouter

from labpool.api import (
    assays,
    batches,
    bench,
    docs,
    downloads,
    insight,
    jobs,
    laboratory,
    planner,
    plates,
    releases,
    specimens,
    uploads,
)

router = SimpleRouter(use_regex_path=False)
router.register("assays", assays.Assays, "assays")
router.register("specimens", specimens.Specimens, "specimens")
router.register("batches", batches.Batches, "batches")
router.register("plates", plates.Plates, "plates")
router.register("uploads", uploads.Uploads, "uploads")
router.register("layouts", uploads.Layouts, "layouts")

routes = [
    *router.urls,
    *downloads.urlpatterns,
    path("presets/", assays.presets, name="presets"),
    path("plan/", planner.plan, name="plan"),
    path("batches/proposal/", planner.proposal, name="proposal"),
    path("batches/retest/", batches.shared_retest, name="shared-retest"),
    path("releases/", releases.feed, name="releases"),
    path("withdrawn/", releases.withdrawn, name="withdrawn"),
    path("audit/", laboratory.audit, name="audit"),
    path("lab/", laboratory.LabDetails.as_view(), name="lab"),
    path("me/", laboratory.me, name="me"),
    path("schema/", docs.schema, name="schema"),
    path("docs/", docs.page, name="docs"),
]

urlpatterns = [
    path("", include((routes, "api"))),  # a namespace, since pages have many of the same names
    *bench.urlpatterns,
    *insight.urlpatterns,
    *jobs.urlpatterns,
]
