// Cuts a serial port's bytes into lines. A line that may have lost a digit is marked, never mended.

import { readLine } from "./codes.js";

const LONGEST_LINE = 200;
/** CR and LF end a line. STX and ETX frame one. */
const ENDS = "\r\n\x02\x03";
const NOISE = "\ufffd";
// Big Fin's boards end each message with #, and also tell of the stylus and of their own keys.
const BOARD_MESSAGE = /^(%[a-z]|F,)[ -~]*#$/;

/** Two scans that came together. One code in two spellings differs in length. @param {string} text */
function hasTwoCodes(text) {
  const columns = text.split("\t").map(readLine);
  const codes = new Set(columns.filter(({ type }) => type === "pit").map((pit) => pit.text));
  return new Set([...codes].map((code) => code.length)).size < codes.size;
}

export class Lines {
  text = "";
  /** Whether the line under way is in doubt. */
  spoilt = false;
  /** Until an end or a gap, what comes may be the tail of a line from before the port opened. */
  mayBeTail = true;
  /** What ended the last line. An instrument with proper ends uses Tab only between columns. */
  endedBy = "";

  /** @param {(line: string, isWhole: boolean) => void} take */
  constructor(take) {
    this.take = take;
  }

  /** @param {Uint8Array} bytes */
  add(bytes) {
    for (const byte of bytes) {
      const character = String.fromCharCode(byte);
      if (ENDS.includes(character)) this.end(character);
      else if (this.text.length >= LONGEST_LINE) this.spoilt = true;
      else this.text += /[\t -~]/.test(character) ? character : NOISE;
      if (character === "#" && BOARD_MESSAGE.test(this.text)) this.end(character);
    }
  }

  /** @param {string} by */
  end(by) {
    const text = this.text.trim();
    const mayBeTail = this.mayBeTail || (this.endedBy === "\t" && by !== "\t");
    const spoilt = this.spoilt || (mayBeTail && !BOARD_MESSAGE.test(text)) || hasTwoCodes(text);
    [this.text, this.mayBeTail, this.endedBy] = ["", false, by];
    if (!text) return;
    if (BOARD_MESSAGE.test(text) && !text.startsWith("%l")) {
      // The position that follows a swipe of the stylus is no fish's length.
      this.spoilt ||= text.startsWith("%s,");
      return;
    }
    this.spoilt = false;
    this.take(text, !spoilt && !text.includes(NOISE));
  }

  /** A moment without bytes. A Tab ends a line only now, since another column might have followed. */
  gap() {
    if (this.text.endsWith("\t") && ["", "\t"].includes(this.endedBy)) this.end("\t");
    this.mayBeTail &&= this.text !== "";
  }

  /** The port has gone quiet. If that cut a number, its other half may still come. */
  pause() {
    if (this.text.endsWith("\t")) this.end("\t");
    const { text } = this;
    const hasDigits = /\d/.test(text);
    [this.text, this.mayBeTail] = ["", false];
    this.spoilt ||= hasDigits;
    if (hasDigits || text.includes(NOISE)) this.take(text, false);
  }
}
