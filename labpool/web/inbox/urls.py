from django.urls import path

from labpool.web.inbox import views

urlpatterns = [
    path("inbox/", views.inbox_page, name="inbox"),
    path("inbox/<int:item_id>/plate/", views.give_plate, name="inbox_plate"),
    path("inbox/dismiss/", views.dismiss, name="inbox_dismiss"),
]
