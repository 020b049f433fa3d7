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
    const now = Date.now();
    const first = (this.first ??= { at: now, done });
    const { isTTY, columns } = process.stderr;
    if (total <= 0 || now - this.shownAt < (isTTY ? DRAW_EVERY_MS : LOG_EVERY_MS)) return;
    this.shownAt = now;

    const share = Math.min(done / total, 1);
    const perMs = (done - first.done) / (now - first.at);
    const pace =
      perMs > 0
        ? `, ${this.format(perMs * 1000)}/s, ${formatDuration(Math.max(total - done, 0) / perMs)} left`
        : '';
    const figures = `${Math.floor(share * 100)}% of ${this.format(total)}${pace}`;
    if (!isTTY) return this.log.info(`${this.label}: ${figures}`);
    const bar = '#'.repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '.');
    const line = `${this.label} [${bar}] ${figures}`.slice(0, (columns || 80) - 1);
    // The cursor goes back to the start, so that a log line is written over the bar.
    process.stderr.write(`${CLEAR_LINE}${line}\r`);
    this.drawn = true;
  }

  [Symbol.dispose](): void {
    if (this.drawn) process.stderr.write(CLEAR_LINE);
  }
}
