from django.urls import path

from fieldlog.telemetry import views

urlpatterns = [
    path("detections/", views.detections, name="detections"),
    path("receiver-map/", views.receiver_map, name="receiver-map"),
    path("pit-reads/", views.pit_reads, name="pit-reads"),
]
