// Cuts a serial port's bytes into lines. A line that may have lost a digit is marked, never mended.

/** What follows a Tab sooner than this is another column of the same line. */
export const GAP_MS = 100;
const LONGEST_LINE = 200;
/** CR and LF end a line. STX and ETX frame one. */
const ENDS = "\r\n\x02\x03";
const NOISE = "\ufffd";
// Big Fin's boards end each message with #, and also tell of the stylus and of their own keys.
const BOARD_MESSAGE = /^(%[a-z]|F,)[ -~]*#$/;

export class Lines {
  text = "";
  /** Whether the line under way is in doubt. */
  spoilt = false;
  /** Until an end or a pause, what comes may be the tail of a line from before the port opened. */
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
    const spoilt = this.spoilt || (mayBeTail && !BOARD_MESSAGE.test(text));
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

  /** A moment without bytes. A Tab ends a line now, if one ended the last: else a column may be late. */
  gap() {
    if (this.text.endsWith("\t") && this.endedBy === "\t") this.end("\t");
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
