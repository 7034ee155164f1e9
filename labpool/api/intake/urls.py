from rest_framework.routers import SimpleRouter

from labpool.api.intake.views import specimens

router = SimpleRouter(use_regex_path=False)
router.register("specimens", specimens.Specimens, "specimens")

urlpatterns = router.urls
