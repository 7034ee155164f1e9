from django.urls import include, path

urlpatterns = [
    path("api/v1/", include("labpool.api.urls")),
    path("", include("labpool.web.urls")),
]

handler400 = "labpool.web.common.errors.bad_request"
handler403 = "labpool.web.common.errors.forbidden"
handler404 = "labpool.web.common.errors.not_found"
handler500 = "labpool.web.common.errors.server_error"
