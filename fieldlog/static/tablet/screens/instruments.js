// Setting up wands, boards and scales.

import { BOARD_UNITS } from "../rules/units.js";
import { remember, settings } from "../store/settings.js";
import { button, choices, labelled, notice } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { damagedLine, refusedLines } from "../ui/readings.js";
import {
  baudOf,
  choosePort,
  forgetPort,
  goOnWithout,
  isConnected,
  lost,
  nameOf,
  ports,
  setBaud,
} from "../ui/serial.js";

const MOST_LINES_SHOWN = 5;

/** @type {[string, string][]} */
const BAUDS = ["4800", "9600", "19200", "38400", "57600", "115200"].map((baud) => [baud, baud]);

/** @param {string} name of a setting @param {string} label */
export const settingTick = (name, label) =>
  button(label, () => remember({ [name]: !settings[name] }), "tick", {
    "aria-pressed": Boolean(settings[name]),
  });

export const boardUnitChoice = () =>
  labelled(
    "A measuring board sends",
    choices("Board unit", BOARD_UNITS, settings.board_unit ?? "mm", (board_unit) =>
      remember({ board_unit }),
    ),
  );

/** @param {SerialPort} port */
const portCard = (port) => [
  notice(
    isConnected(port) ? "good" : "warn",
    isConnected(port)
      ? `${nameOf(port)}: connected.`
      : `${nameOf(port)}: not connected. Switch it on, and close any other app that uses it.`,
    button("Forget", () => void forgetPort(port)),
  ),
  nameOf(port) !== "Bluetooth" &&
    labelled(
      "Its speed (baud), as in its manual",
      choices("Speed", BAUDS, String(baudOf(port)), (baud) => setBaud(port, Number(baud))),
    ),
];

export const serialPanel = () =>
  navigator.serial &&
  h(
    "div.list",
    null,
    ports.map(portCard),
    button("Connect a serial instrument", () => void choosePort()),
  );

export const lostInstrumentNotice = () =>
  lost.length > 0 &&
  notice(
    "warn",
    "An instrument is disconnected, so its readings are not taken. Plug it in or switch it on.",
    button("Go on without it", goOnWithout),
  );

export function untakenLinesNotice() {
  const lines = [...refusedLines];
  if (!damagedLine.isUnseen && !lines.length) return null;
  const latest = [lines.length > MOST_LINES_SHOWN && "…", ...lines.slice(-MOST_LINES_SHOWN)];
  const words = [
    damagedLine.isUnseen && "A line was not a whole reading, and was not taken.",
    lines.length > 0 && `Not taken from an instrument: ${latest.filter(Boolean).join("; ")}.`,
    "See that no fish or tag is missing.",
  ];
  const dismiss = () => {
    damagedLine.isUnseen = false;
    refusedLines.clear();
  };
  return notice("warn", words.filter(Boolean).join(" "), button("Understood", dismiss));
}
