from django.urls import path

from analysis.pages import (
    compare_runs,
    dashboard,
    downloads,
    editing,
    joining,
    regulations,
    reports,
    results,
    status_mail,
    tracks,
    verdicts,
    waters,
)

ANALYSIS = "analyses/<slug:name>"
RUN = f"{ANALYSIS}/runs/<int:pk>"
FROZEN = "reports/<int:year>/published/<int:edition>"

urlpatterns = [
    path("", dashboard.dashboard, name="dashboard"),
    path("status-mail/", status_mail.status_mail, name="status-mail"),
    path("one-population/", joining.join, name="join-waters"),
    path("new-analysis/", editing.new, name="analysis-new"),
    path(f"{ANALYSIS}/", results.detail, name="analysis"),
    path(f"{ANALYSIS}/settings/", editing.settings, name="analysis-settings"),
    path(f"{ANALYSIS}/recompute/", editing.recompute, name="analysis-recompute"),
    path(f"{ANALYSIS}/cancel/", editing.cancel, name="analysis-cancel"),
    path(f"{ANALYSIS}/remove/", editing.remove, name="analysis-remove"),
    path(f"{ANALYSIS}/verdicts/", verdicts.of_a_stock, name="verdicts"),
    path(f"{ANALYSIS}/runs/compare/", compare_runs.compare, name="compare-runs"),
    path(f"{ANALYSIS}/runs/before/<int:pk>/", results.older_runs, name="older-runs"),
    path(f"{RUN}/", results.earlier_run, name="run"),
    path(f"{RUN}/figure.<slug:file_format>", downloads.figure, name="run-figure"),
    path(f"{RUN}/figures/<slug:plot>.<slug:file_format>", downloads.figure, name="run-plot"),
    path(f"{RUN}/files/<str:file_name>", downloads.file, name="run-file"),
    path(f"{RUN}/tables/<slug:table>.csv", downloads.table, name="run-table"),
    path(f"{RUN}/tables/<slug:table>/", results.table_rows, name="run-rows"),
    path("reports/", reports.index, name="reports"),
    path("reports/freeze/", reports.freeze, name="freeze"),
    path("reports/<int:year>/report.<slug:file_format>", reports.report, name="report"),
    path(f"{FROZEN}/", reports.frozen_year, name="frozen-year"),
    path(f"{FROZEN}/report.<slug:file_format>", reports.report, name="frozen-report"),
    path(f"{FROZEN}/<slug:name>.zip", reports.bundle, name="frozen-bundle"),
    *regulations.ROUTES,
    *tracks.ROUTES,
    *waters.ROUTES,
]
