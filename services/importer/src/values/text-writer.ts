const SLAB_BYTES = 64 * 1024;
/** Up to this length, a loop copies text faster than a call into Node does. */
const SHORT_TEXT = 64;
const [QUOTE, BACKSLASH] = [0x22, 0x5c];

/** Writes pieces of text as UTF-8, without joining them first. Many results share one allocation. */
export class TextWriter {
  private slab = Buffer.alloc(0);
  private start = 0;
  private end = 0;

  /** Gives what was written since the last call. Those bytes never change. */
  take(): Buffer {
    return this.slab.subarray(this.start, (this.start = this.end));
  }

  byte(byte: number): void {
    this.reserve(1)[this.end++] = byte;
  }

  bytes(bytes: Uint8Array): void {
    const slab = this.reserve(bytes.length);
    let { end } = this;
    for (let at = 0; at < bytes.length; at++) slab[end++] = bytes[at] as number;
    this.end = end;
  }

  /** Writes a part of a text that is known to be ASCII. */
  ascii(text: string, from = 0, to = text.length): void {
    const slab = this.reserve(to - from);
    let { end } = this;
    for (let at = from; at < to; at++) slab[end++] = text.charCodeAt(at);
    this.end = end;
  }

  text(text: string): void {
    if (text.length <= SHORT_TEXT && this.copyPlain(text)) return;
    const written = this.reserve(Buffer.byteLength(text)).write(text, this.end);
    this.end += written;
  }

  jsonString(text: string): void {
    this.byte(QUOTE);
    if (text.length <= SHORT_TEXT && this.copyPlain(text)) return this.byte(QUOTE);
    this.end--;
    this.text(JSON.stringify(text));
  }

  /** Writes the text if it is ASCII that JSON does not escape, and otherwise nothing. */
  private copyPlain(text: string): boolean {
    const slab = this.reserve(text.length);
    let { end } = this;
    for (let at = 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code < 0x20 || code > 0x7e || code === QUOTE || code === BACKSLASH) return false;
      slab[end++] = code;
    }
    this.end = end;
    return true;
  }

  private reserve(more: number): Buffer {
    if (this.end + more <= this.slab.length) return this.slab;
    const slab = Buffer.allocUnsafe(this.end - this.start + more + SLAB_BYTES);
    this.end = this.slab.copy(slab, 0, this.start, this.end);
    this.start = 0;
    return (this.slab = slab);
  }
}
