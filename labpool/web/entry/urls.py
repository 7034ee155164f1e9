from django.urls import path

from labpool.web.entry.views import imports, plates, taking_back

urlpatterns = [
    path("plates/<slug:barcode>/import/", imports.upload_file, name="upload_results"),
    path("plates/<slug:barcode>/import/<int:upload_id>/", imports.preview, name="plate_import"),
    path("plates/<slug:barcode>/", plates.plate_page, name="plate"),
    path("plates/<slug:barcode>/void/", taking_back.void, name="void_plate"),
    path("plates/<slug:barcode>/wells/<slug:position>/", plates.well_panel, name="well"),
    path("plates/<slug:barcode>/wells/<slug:position>/void/", taking_back.void, name="void_well"),
    path("plates/<slug:barcode>/runs/<int:number>/discard/", taking_back.discard, name="discard_run"),
]
