#!/bin/sh
# Chromium without the pages that it prepares for its address bar and its next tab, which take half
# the time of a launch. They join Playwright's list, since a second list would replace that one.
unused=WebUIOmniboxPopup,WebUIOmniboxAimPopup,SpareRendererForSitePerProcess
for argument; do
    shift
    case $argument in --disable-features=*) argument=$argument,$unused ;; esac
    set -- "$@" "$argument"
done
exec "$FIELDLOG_TEST_CHROMIUM" --disable-gpu "$@"
