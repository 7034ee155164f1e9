from django.urls import include, path

routes = [
    path("", include("labpool.api.setup.urls")),
    path("", include("labpool.api.intake.urls")),
    path("", include("labpool.api.planning.urls")),
    path("", include("labpool.api.batching.urls")),
    path("", include("labpool.api.bench.urls")),
    path("", include("labpool.api.entry.urls")),
    path("", include("labpool.api.deciding.urls")),
    path("", include("labpool.api.reporting.urls")),
    path("", include("labpool.api.quality.urls")),
    path("", include("labpool.api.exchange.urls")),
    path("", include("labpool.api.inbox.urls")),
    path("", include("labpool.api.background.urls")),
    path("", include("labpool.api.accounts.urls")),
    path("", include("labpool.api.common.urls")),
]

urlpatterns = [path("", include((routes, "api")))]  # a namespace, since pages have many of the same names
