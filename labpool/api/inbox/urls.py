from django.urls import path

from labpool.api.inbox import views

urlpatterns = [
    path("inbox/", views.InboxView.as_view()),
    path("inbox/<int:id>/plate/", views.InboxPlateView.as_view()),
    path("inbox/<int:id>/dismiss/", views.InboxDismissView.as_view()),
]
