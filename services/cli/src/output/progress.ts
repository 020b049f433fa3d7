import { formatBytes, formatCount, formatDuration, type Logger } from '@topickeep/runtime';

const DRAW_EVERY_MS = 150;
const LOG_EVERY_MS = 5000;
const BAR_WIDTH = 24;
const CLEAR_LINE = '\r\x1b[K';

/** A bar with rate and time left on a terminal, and a log line now and then elsewhere. */
export class Progress implements Disposable {
  private readonly label: string;
  private readonly format: (amount: number) => string;
  private readonly log: Logger;
  private first: { at: number; done: number } | undefined;
  private shownAt = Date.now();
  private drawn = false;

  constructor(label: string, unit: 'bytes' | 'records', log: Logger) {
    this.label = label;
    this.format = unit === 'bytes' ? formatBytes : (count) => `${formatCount(count)} records`;
    this.log = log;
  }

  update(done: number, total: number): void {
    const perMs = this.rateIfDue(done);
    if (total <= 0 || perMs === undefined) return;
    const share = Math.min(done / total, 1);
    const pace =
      perMs > 0
        ? `, ${this.format(perMs * 1000)}/s, ${formatDuration(Math.max(total - done, 0) / perMs)} left`
        : '';
    const bar = '#'.repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '.');
    this.show(`${Math.floor(share * 100)}% of ${this.format(total)}${pace}`, ` [${bar}]`);
  }

  /** For work whose size is not known beforehand. */
  count(done: number): void {
    const perMs = this.rateIfDue(done);
    if (perMs === undefined) return;
    const pace = perMs > 0 ? `, ${this.format(Math.round(perMs * 1000))}/s` : '';
    this.show(`${this.format(done)}${pace}`, ':');
  }

  [Symbol.dispose](): void {
    if (this.drawn) process.stderr.write(CLEAR_LINE);
  }

  /** Gives the amount for each millisecond, or undefined if it is too soon to show anything. */
  private rateIfDue(done: number): number | undefined {
    const now = Date.now();
    const first = (this.first ??= { at: now, done });
    const everyMs = process.stderr.isTTY ? DRAW_EVERY_MS : LOG_EVERY_MS;
    return now - this.shownAt < everyMs ? undefined : (done - first.done) / (now - first.at);
  }

  /** `ornament` follows the label on a terminal. */
  private show(figures: string, ornament: string): void {
    const { isTTY, columns } = process.stderr;
    this.shownAt = Date.now();
    if (!isTTY) return this.log.info(`${this.label}: ${figures}`);
    const line = `${this.label}${ornament} ${figures}`.slice(0, (columns || 80) - 1);
    // The cursor goes back to the start, so that a log line is written over the bar.
    process.stderr.write(`${CLEAR_LINE}${line}\r`);
    this.drawn = true;
  }
}
