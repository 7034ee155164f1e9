from django.urls import path

from labpool.api.bench import strokes, views

urlpatterns = [
    path("bench/", views.PlatesToFill.as_view()),
    path("plates/<str:barcode>/guide/", views.Guide.as_view()),
    path("plates/<str:barcode>/scans/", views.Scans.as_view()),
    path("plates/<str:barcode>/scans/undo/", views.Undo.as_view()),
    path("plates/<str:barcode>/scans/finish/", views.Finish.as_view()),
    path("plates/<str:barcode>/strokes/", strokes.Strokes.as_view()),
    path("plates/<str:barcode>/strokes/undo/", strokes.UndoStroke.as_view()),
    path("plates/<str:barcode>/transfers/", views.Transfers.as_view()),
]
