from django.urls import path

from fieldlog.exchange.pages import downloads, imports

urlpatterns = [
    path("records/<slug:name>.csv", downloads.records, {"suffix": "csv"}, name="records-csv"),
    path("records/<slug:name>.xlsx", downloads.records, {"suffix": "xlsx"}, name="records-xlsx"),
    path("records/<slug:name>.geojson", downloads.places, name="records-geojson"),
    path("downloads/", downloads.index, name="downloads"),
    path("downloads/templates/<slug:name>.<slug:suffix>", downloads.template, name="template"),
    path("downloads/tables/<slug:name>/", downloads.table, name="analyst-table"),
    path("imports/", imports.listing, name="imports"),
    path("imports/upload/", imports.upload, name="import-upload"),
    path("imports/run/", imports.run_all, name="import-all"),
    path("imports/mappings/<int:pk>/delete/", imports.delete_mapping, name="mapping-delete"),
    path("imports/<int:pk>/", imports.detail, name="import"),
    path("imports/<int:pk>/run/", imports.run, name="import-run"),
    path("imports/<int:pk>/undo/", imports.undo, name="import-undo"),
    path("imports/<int:pk>/discard/", imports.discard, name="import-discard"),
    path("imports/<int:pk>/sheet/", imports.another_sheet, name="import-sheet"),
    path("imports/<int:pk>/files/<slug:copy>/", downloads.kept_file, name="import-file"),
]
