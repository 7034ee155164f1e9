from rest_framework.routers import SimpleRouter

from labpool.api.entry.views import plates

router = SimpleRouter(use_regex_path=False)
router.register("plates", plates.Plates, "plates")

urlpatterns = router.urls
