from django.urls import path

from fieldlog.hotline.pages import public

urlpatterns = [
    path("report-a-tag/<slug:slug>/", public.form, name="public-form"),
    path("report-a-tag/<slug:slug>/shoreline.json", public.shoreline, name="public-shoreline"),
]
