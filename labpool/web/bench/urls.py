from django.urls import path

from labpool.web.bench import stamping, strokes, views

urlpatterns = [
    path("bench/", views.bench, name="bench"),
    path("bench/<str:barcode>/", views.guide_page, name="guide"),
    path("bench/<str:barcode>/strokes/", strokes.stroke_guide, name="stroke_guide"),
    path("bench/<str:barcode>/step/", views.step, name="guide_step"),
    path("bench/<str:barcode>/finish/", views.ending, name="guide_ending"),
    path("pcr-plates/new/", stamping.new_pcr_plate, name="new_pcr_plate"),
]
