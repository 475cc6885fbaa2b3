from django.urls import path

from fieldlog.maps import views

urlpatterns = [
    path("setup/maps/", views.setup, name="map-setup"),
    path("shoreline.json", views.shoreline, name="shoreline"),
]
