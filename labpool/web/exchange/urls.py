from django.urls import path

from labpool.web.exchange.views import analysers, deliveries, orders, setup

urlpatterns = [
    path("exchange/", setup.exchange, name="exchange"),
    path("senders/<int:pk>/", setup.sender, name="sender"),
    path("destinations/<int:pk>/", setup.destination, name="destination"),
    path("destinations/<int:pk>/remove/", setup.remove_destination, name="remove_destination"),
    path("destinations/<int:pk>/retry/", deliveries.retry, name="retry_destination"),
    path("orders/", orders.order_list, name="orders"),
    path("orders/<int:pk>/cancel/", orders.cancel_order, name="cancel_order"),
    path("orders/<int:pk>/join/", orders.join_order, name="join_order"),
    path("messages/", orders.message_list, name="messages"),
    path("messages/upload/", orders.upload, name="upload_messages"),
    path("messages/settle/", orders.settle_messages, name="settle_messages"),
    path("messages/<int:pk>/", orders.message, name="message"),
    path("analyser-results/", analysers.inbox, name="analyser_results"),
    path("analyser-results/confirm/", analysers.confirm, name="confirm_analyser_results"),
    path("analyser-results/dismiss/", analysers.dismiss, name="dismiss_analyser_results"),
    path("analyser-results/<int:pk>/as/<int:assay_id>/", analysers.name_test, name="name_analyser_test"),
    path("specimens/<int:pk>/alone/", analysers.lay_out_alone, name="test_alone"),
    path("analyser-tests/<int:pk>/forget/", analysers.forget_test, name="forget_analyser_test"),
    path("deliveries/", deliveries.delivery_list, name="deliveries"),
    path("deliveries/<int:pk>/", deliveries.delivery, name="delivery"),
    path("deliveries/<int:pk>/abandon/", deliveries.abandon, name="abandon_delivery"),
]
