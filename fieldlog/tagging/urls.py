from django.urls import path

from fieldlog.tagging import views

urlpatterns = [
    path("individuals/", views.individual_list, name="individuals"),
    path("individuals/returns/", views.returns_map, name="returns-map"),
    path("individuals/<uuid:uuid>/", views.individual_detail, name="individual"),
    path(
        "records/returns/<uuid:uuid>/released-by/",
        views.confirm_other_program,
        name="confirm-other-program",
    ),
]
