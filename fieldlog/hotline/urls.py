from django.urls import include, path

from fieldlog.hotline.pages import anglers, desk, public, queues, rewards

UNMATCHED, FLAGGED = {"unmatched": True}, {"unmatched": False}

pages = [
    path("", desk.desk, name="hotline-desk"),
    path("fish-panel/", desk.fish_panel, name="hotline-fish-panel"),
    path("landmarks.json", desk.landmarks, name="hotline-landmarks"),
    path("angler-choices/", desk.angler_choices, name="hotline-angler-choices"),
    path("reports/<uuid:uuid>/", desk.report, name="hotline-report"),
    path("certificates/<uuid:uuid>/", desk.certificate, name="hotline-certificate"),
    path("web/", public.queue, name="hotline-web"),
    path("web/dismiss/", public.dismiss, name="hotline-web-dismiss"),
    path("web/<uuid:uuid>/", desk.desk, name="hotline-web-confirm"),
    path("unmatched/", queues.queue, UNMATCHED, name="hotline-unmatched"),
    path("unmatched/<uuid:uuid>/", queues.settle, UNMATCHED, name="hotline-unmatched-settle"),
    path("flagged/", queues.queue, FLAGGED, name="hotline-flagged"),
    path("flagged/<uuid:uuid>/", queues.settle, FLAGGED, name="hotline-flagged-settle"),
    path("attributed/", queues.from_other_programs, name="hotline-attributed"),
    path("attributed/<slug:taken_by>/<uuid:uuid>/", queues.send_back, name="hotline-send-back"),
    path("rewards/", rewards.listing, name="hotline-rewards"),
    path("rewards/step/", rewards.take_step, name="hotline-reward-step"),
    path("rewards/batch/", rewards.make_batch, name="hotline-batch-make"),
    path("rewards/batch.csv", rewards.batch_file, name="hotline-batch-file"),
    path("rewards/labels/", rewards.labels, name="hotline-labels"),
    path("anglers/", anglers.listing, name="hotline-anglers"),
    path("anglers/<uuid:uuid>/", anglers.detail, name="hotline-angler"),
    path("anglers/<uuid:uuid>/merge/", anglers.merge, name="hotline-angler-merge"),
    path("anglers/<uuid:uuid>/erase/", anglers.erase, name="hotline-angler-erase"),
]

urlpatterns = [
    path("hotline/", include(pages)),
    path("setup/public-form/", public.setup, name="public-form-setup"),
]
