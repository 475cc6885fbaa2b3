// The tablet app: open storage, draw, and sync whenever there may be a connection.

import { askToPersist, checkForUpdate, device, installWorker, keepAwake } from "./device.js";
import { failedScreen, faultNotice, lostStorageNotice, watchForFaults } from "./screens/faults.js";
import { showHome } from "./screens/home.js";
import { lostInstrumentNotice, untakenLinesNotice } from "./screens/instruments.js";
import { unsentButton } from "./screens/status.js";
import { setup } from "./setup.js";
import { touchStorage } from "./store/database.js";
import { loadLedger } from "./store/ledger.js";
import { placeOldRecords } from "./store/places.js";
import { loadPulled } from "./store/pulled.js";
import { loadSettings } from "./store/settings.js";
import { stopSyncing, sync, syncing } from "./store/sync.js";
import { catchBrowserBack, guardHistory } from "./ui/back.js";
import { button, notice, page } from "./ui/controls.js";
import { h, patch } from "./ui/dom.js";
import { letterKeys, watchForHiddenKeyboard } from "./ui/letters.js";
import { listenToPorts, stopListeningToPorts } from "./ui/serial.js";
import { keepSoundReady } from "./ui/signals.js";
import { closeDialog, reportFault, show, stage, tap, watchTouches } from "./ui/stage.js";
import { cursorHolder, holdCursor, listenForDevices } from "./ui/wedge.js";

const root = /** @type {HTMLElement} */ (document.getElementById("app"));
let stopped = false;

/** One part that fails must not freeze the rest. @param {() => Child} part @param {(error: unknown) => Child} instead */
function drawn(part, instead = () => null) {
  try {
    return part();
  } catch (error) {
    reportFault(error);
    return instead(error);
  }
}

function draw() {
  const { view, dialog, failure } = stage;
  if (!view) return;
  const alert = failure && h("p.failure", { role: "alert" }, failure);
  const bar = h(
    "header.bar",
    null,
    view.back && button("‹", view.back, "back", { "aria-label": "Back" }),
    h("h1", null, view.title),
    drawn(() => view.tools?.()),
    !stopped && drawn(unsentButton),
  );
  const typing = [cursorHolder(), letterKeys()];
  // The dialog leaves the bar uncovered, so the unsent count stays in view.
  const sheet =
    dialog &&
    h(
      stage.resting ? "dialog.resting" : "dialog",
      { "data-key": stage.dialogKey, "aria-label": dialog.title, oncancel: tap(closeDialog) },
      h(
        "div.line",
        null,
        h("h2", { tabindex: -1, autofocus: true }, dialog.title),
        button("✕", closeDialog, "close", { "aria-label": "Close" }),
      ),
      alert,
      drawn(dialog.body, failedScreen),
      typing,
    );
  const body = drawn(view.body, (error) => page(failedScreen(error)));
  const notices = h(
    "div.notices",
    null,
    faultNotice(),
    !stopped && lostStorageNotice(),
    lostInstrumentNotice(),
    untakenLinesNotice(),
    drawn(() => view.notice?.()),
  );
  const overlay = h("div.overlay", null, !dialog && alert);
  patch(
    root,
    h(
      "div",
      null,
      bar,
      h("main", { "data-key": stage.viewKey }, notices, overlay, body, !dialog && typing),
      sheet,
    ),
  );
  root.querySelector(/** @type {"dialog"} */ ("dialog:not([open])"))?.showModal();
  holdCursor();
  guardHistory();
}

/** @param {string} words @param {string} label */
function stop(words, label) {
  stopped = true;
  stopSyncing();
  stopListeningToPorts();
  show({
    title: "Fieldlog",
    body: () =>
      page(
        notice("warn", words),
        button(label, () => location.reload(), "go"),
      ),
  });
  draw();
}

/** Two windows would each offer the same next tag, so only the last one opened works. */
function keepToOneWindow() {
  const windows = new BroadcastChannel(`fieldlog ${setup.program}`);
  windows.postMessage("opened");
  windows.onmessage = () =>
    stop("The app is open in another window. Everything saved here is there.", "Use this window");
}

function onReturn() {
  if (document.hidden || stopped) return;
  touchStorage().then(draw);
  sync();
  checkForUpdate();
  if (stage.view?.read) keepAwake();
}

async function start() {
  stage.draw = syncing.onChange = device.onChange = draw;
  stage.home = showHome;
  syncing.onNews = () => stage.view?.onNews?.();
  watchForFaults();
  keepToOneWindow();
  try {
    // The program's own fields say which of a record's are built in.
    await Promise.all([loadSettings(), loadPulled().then(loadLedger)]);
  } catch (error) {
    return stop(
      `This browser would not open the app's storage, so nothing can be recorded. ${error}`,
      "Try again",
    );
  }
  await placeOldRecords().catch(reportFault);
  if (stopped) return;
  showHome();
  draw();
  listenForDevices();
  listenToPorts();
  watchForHiddenKeyboard();
  keepSoundReady();
  watchTouches();
  catchBrowserBack();
  addEventListener("online", onReturn);
  addEventListener("resize", draw);
  document.addEventListener("visibilitychange", onReturn);
  setInterval(() => root.querySelector(".timer.runs") && draw(), 1000);
  sync();
  installWorker();
  askToPersist();
}

start();
