from django.urls import include, path

urlpatterns = [
    path("api/v1/", include("labpool.api.urls")),
    path("", include("labpool.web.urls")),
]

handler400 = "labpool.web.errors.bad_request"
handler403 = "labpool.web.errors.forbidden"
handler404 = "labpool.web.errors.not_found"
handler500 = "labpool.web.errors.server_error"
