from django.urls import path

from labpool.web.entry.views import aliases, imports, plates, taking_back

urlpatterns = [
    path("plates/<str:barcode>/import/", imports.upload_file, name="upload_results"),
    path("plates/<str:barcode>/import/<int:upload_id>/", imports.preview, name="plate_import"),
    path("plates/<str:barcode>/", plates.plate_page, name="plate"),
    path("plates/<str:barcode>/alias/", aliases.alias_page, name="plate_alias"),
    path("plates/<str:barcode>/void/", taking_back.void, name="void_plate"),
    path("plates/<str:barcode>/wells/<slug:position>/", plates.well_panel, name="well"),
    path("plates/<str:barcode>/wells/<slug:position>/void/", taking_back.void, name="void_well"),
    path("plates/<str:barcode>/runs/<int:number>/discard/", taking_back.discard, name="discard_run"),
]
