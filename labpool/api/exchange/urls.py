from django.urls import path
from rest_framework.routers import SimpleRouter

from labpool.api.exchange.views import incoming, outgoing, partners

router = SimpleRouter(use_regex_path=False)
router.register("senders", partners.Senders, "senders")
router.register("destinations", partners.Destinations, "destinations")
router.register("orders", incoming.Orders, "orders")
router.register("messages", incoming.Messages, "messages")
router.register("analyser-results", incoming.AnalyserResults, "analyser-results")
router.register("analyser-tests", incoming.AnalyserTests, "analyser-tests")
router.register("deliveries", outgoing.Deliveries, "deliveries")

urlpatterns = [
    *router.urls,
    path("exchange/", partners.Settings.as_view(), name="exchange"),
    path("specimens/<int:pk>/result.hl7", outgoing.result_hl7, name="specimens-result-hl7"),
    path("specimens/<int:pk>/result.fhir.json", outgoing.result_fhir, name="specimens-result-fhir"),
]
