import type { Row } from './database.ts';

const PAGE_ROWS = 2000;
const PAGE_CHARACTERS = 512 * 1024;
/** A short string takes this much besides its characters. */
const CELL_OVERHEAD = 16;

/** The connection on which rows arrive. */
export interface Flow {
  pause(): void;
  resume(): void;
  /** Waits for something that the server owes, and fails if the server stays silent. */
  expect<T>(answer: Promise<T>): Promise<T>;
}

/**
 * Gathers the rows that a driver pushes into pages that a reader pulls. The connection is paused
 * while a full page waits, so memory does not depend on how many rows were asked for.
 */
export class PageQueue {
  /** Whether the reader has stopped. Further rows are dropped. */
  isAbandoned = false;
  private readonly flow: Flow;
  private readonly full: Row[][] = [];
  private rows: Row[] = [];
  private size = 0;
  private wake = (): void => {};

  constructor(flow: Flow) {
    this.flow = flow;
  }

  push(row: Row): void {
    if (this.isAbandoned) return;
    for (const cell of row) this.size += CELL_OVERHEAD + (cell?.length ?? 0);
    if (this.rows.push(row) < PAGE_ROWS && this.size < PAGE_CHARACTERS) return;
    this.full.push(this.rows);
    [this.rows, this.size] = [[], 0];
    this.flow.pause();
    this.wake();
  }

  /** `finished` resolves once the server has said that no row is left. Nothing else is an end. */
  async *pages(finished: Promise<unknown>): AsyncGenerator<Row[]> {
    let isSettled = false;
    const settle = (): void => {
      isSettled = true;
      this.wake();
    };
    finished.then(settle, settle);
    try {
      while (!isSettled || this.full.length > 0) {
        const page = this.full.shift();
        if (this.full.length === 0) this.flow.resume();
        if (page) yield page;
        else await this.flow.expect(new Promise<void>((resolve) => (this.wake = resolve)));
      }
      await finished;
      yield this.rows;
    } finally {
      this.isAbandoned = true;
      this.flow.resume();
    }
  }
}
