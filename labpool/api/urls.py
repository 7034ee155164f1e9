from django.urls import include, path
from rest_framework.routers import SimpleRouter

from labpool.api import (
    assay_figures,
    assays,
    audit,
    batches,
    bench,
    curves,
    docs,
    downloads,
    inbox,
    jobs,
    labels,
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
    path("assays/<int:id>/prevalence/", assay_figures.prevalence, name="prevalence"),
    path("assays/<int:id>/overview/", assay_figures.assay_overview, name="overview"),
    path("assays/<int:id>/sensitivity/", assay_figures.assay_sensitivity, name="sensitivity"),
    path("assays/<int:id>/ct-values/", assay_figures.CtValues.as_view(), name="ct-values"),
    path("plan/", planner.plan, name="plan"),
    path("plan/curves/", curves.plan_curves, name="curves"),
    path("batches/proposal/", planner.proposal, name="proposal"),
    path("batches/retest/", batches.shared_retest, name="shared-retest"),
    *bench.urlpatterns,
    path("labels/", labels.Labels.as_view()),
    path("jobs/<uuid:id>/", jobs.JobView.as_view(), name="job"),
    path("jobs/<uuid:id>/file/", jobs.JobFileView.as_view(), name="job-file"),
    path("inbox/", inbox.InboxView.as_view()),
    path("inbox/<int:id>/plate/", inbox.InboxPlateView.as_view()),
    path("inbox/<int:id>/dismiss/", inbox.InboxDismissView.as_view()),
    path("releases/", releases.feed, name="releases"),
    path("withdrawn/", releases.withdrawn, name="withdrawn"),
    path("audit/", audit.audit_log, name="audit"),
    path("lab/", laboratory.LabDetails.as_view(), name="lab"),
    path("me/", laboratory.me, name="me"),
    path("schema/", docs.schema, name="schema"),
    path("docs/", docs.page, name="docs"),
]

urlpatterns = [path("", include((routes, "api")))]  # a namespace, since pages have many of the same names
