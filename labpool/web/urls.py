from django.urls import include, path

urlpatterns = [
    path("", include("labpool.web.setup.urls")),
    path("", include("labpool.web.intake.urls")),
    path("", include("labpool.web.planning.urls")),
    path("", include("labpool.web.batching.urls")),
    path("", include("labpool.web.bench.urls")),
    path("", include("labpool.web.entry.urls")),
    path("", include("labpool.web.deciding.urls")),
    path("", include("labpool.web.reporting.urls")),
    path("", include("labpool.web.quality.urls")),
    path("", include("labpool.web.exchange.urls")),
    path("", include("labpool.web.inbox.urls")),
    path("", include("labpool.web.background.urls")),
    path("", include("labpool.web.accounts.urls")),
    path("", include("labpool.web.common.urls")),
]
