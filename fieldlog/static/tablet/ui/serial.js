// Wands, boards and scales on a serial port, by cable or Bluetooth, where the browser has Web Serial.

import { GAP_MS, Lines } from "../rules/lines.js";
import { remember, settings } from "../store/settings.js";
import { takeLine } from "./readings.js";
import { beep } from "./signals.js";
import { stage } from "./stage.js";

const USUAL_BAUD = 9600;
const QUIET_MS = 2000;
const RETRY_MS = 5000;

/** @typedef {{isOpen: boolean, isEnding?: boolean, reader?: ReadableStreamDefaultReader<Uint8Array>, ended?: Promise<void>}} Link */

/** The ports that are open, or being opened. @type {Map<SerialPort, Link>} */
const links = new Map();
/** Those that the crew has allowed, and that the browser can see. @type {SerialPort[]} */
export let ports = [];
/** Those that have not come back. By name, as a cable that is plugged in again is a new port. @type {string[]} */
export const lost = [];
let isStopped = false;
/** @type {number | undefined} */
let retry;

/** @param {SerialPort} port */
export const isConnected = (port) => Boolean(links.get(port)?.isOpen);

/** The browser tells only a port's make. @param {SerialPort} port */
export function nameOf(port) {
  const { usbVendorId, usbProductId, bluetoothServiceClassId } = port.getInfo();
  if (usbVendorId) return `USB ${usbVendorId.toString(16)}:${usbProductId?.toString(16)}`;
  return bluetoothServiceClassId ? "Bluetooth" : "Serial port";
}

/** @param {SerialPort} port @returns {number} */
export const baudOf = (port) => settings.bauds?.[nameOf(port)] ?? USUAL_BAUD;

/** @param {SerialPort} port @param {Link} link */
async function readFrom(port, link) {
  const lines = new Lines(takeLine);
  /** @type {number[]} */
  let timers = [];
  const timeSilence = () => {
    timers.forEach(clearTimeout);
    timers = [setTimeout(() => lines.gap(), GAP_MS), setTimeout(() => lines.pause(), QUIET_MS)];
  };
  timeSilence();
  // After a fault on the wire the port has a new stream. Once it is unplugged it has none.
  while (port.readable && !link.isEnding) {
    const reader = (link.reader = port.readable.getReader());
    try {
      for (let chunk; !(chunk = await reader.read()).done; ) {
        lines.add(chunk.value);
        timeSilence();
      }
      break;
    } catch {
      lines.spoilt = true;
    } finally {
      reader.releaseLock();
    }
  }
  timers.forEach(clearTimeout);
  lines.pause();
}

/** @param {SerialPort} port @param {Link} link */
async function listenTo(port, link) {
  const name = nameOf(port);
  link.isOpen = await port.open({ baudRate: baudOf(port) }).then(
    () => true,
    () => false,
  );
  if (link.isOpen) {
    if (lost.includes(name)) lost.splice(lost.indexOf(name), 1);
    stage.draw();
    await readFrom(port, link);
    await port.close().catch(() => {});
    if (!link.isEnding) {
      lost.push(name);
      beep(false);
    }
  }
  links.delete(port);
  // A Bluetooth instrument that comes back in range may raise no event.
  clearTimeout(retry);
  retry = setTimeout(connectAll, RETRY_MS);
  stage.draw();
}

async function connectAll() {
  ports = (await navigator.serial?.getPorts().catch(() => [])) ?? [];
  for (const port of isStopped ? [] : ports) {
    if (links.has(port)) continue;
    /** @type {Link} */
    const link = { isOpen: false };
    links.set(port, link);
    link.ended = listenTo(port, link);
  }
  stage.draw();
}

/** @param {SerialPort} port */
async function release(port) {
  const link = links.get(port);
  if (!link) return;
  link.isEnding = true;
  await link.reader?.cancel().catch(() => {});
  await link.ended;
}

export function listenToPorts() {
  navigator.serial?.addEventListener("connect", connectAll);
  navigator.serial?.addEventListener("disconnect", connectAll);
  connectAll();
}

/** Only one window can hold a port. */
export function stopListeningToPorts() {
  isStopped = true;
  [...links.keys()].forEach(release);
}

/** The browser shows its own list, and refuses if the crew chooses nothing. */
export const choosePort = () => navigator.serial?.requestPort().then(connectAll, () => {});

/** @param {SerialPort} port @param {number} baud */
export async function setBaud(port, baud) {
  await remember({ bauds: { ...settings.bauds, [nameOf(port)]: baud } });
  const alike = ports.filter((other) => nameOf(other) === nameOf(port));
  Promise.all(alike.map(release)).then(connectAll);
}

/** @param {SerialPort} port */
export async function forgetPort(port) {
  await release(port);
  await port.forget();
  await connectAll();
}

export function goOnWithout() {
  lost.length = 0;
}
