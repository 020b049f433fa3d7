/** The hot path: takes the rows of one read, and writes those that the topic lacks. */
import type { Cells } from '../position/cells.ts';
import type { Pass } from '../resume/choose-pass.ts';
import type { StartPoint } from '../resume/start-point.ts';
import type { Page } from '../sql/database.ts';
import type { EncodeRow } from '../values/encoder.ts';
import type { TopicWriter } from '../write/topic-writer.ts';
import { areEqual, PartitionProgress } from './partition-progress.ts';
import { RowReader } from './row-reader.ts';

export class Copy {
  /** The cells of the first and the last row that were read, whether or not they were new. */
  first: Cells | undefined;
  last: Cells | undefined;
  /** How many rows had the last cells. */
  lastTies = 0;
  private readonly pass: Pass;
  private readonly partitions: PartitionProgress[];
  private readonly writer: TopicWriter;
  private readonly isSettled: ((id: string) => boolean) | undefined;

  constructor(
    pass: Pass,
    start: StartPoint,
    writer: TopicWriter,
    { isSettled, onDoubt }: { isSettled: Copy['isSettled']; onDoubt(): void },
  ) {
    this.pass = pass;
    this.partitions = pass.state.partitions.map(
      ({ position }, index) => new PartitionProgress(position, start.ties[index], onDoubt),
    );
    this.writer = writer;
    this.isSettled = isSettled;
  }

  /** How many rows of this pass the topic has, once all is written. */
  get rowsInTopic(): number {
    return this.partitions.reduce((sum, { rows }) => sum + rows, 0);
  }

  async run(
    pages: AsyncIterable<Page>,
    encoderOf: (page: Page) => Promise<EncodeRow>,
  ): Promise<void> {
    try {
      for await (const page of pages) if (!(await this.take(page, await encoderOf(page)))) break;
    } catch (error) {
      // The rows before the failure are written, so that the next run meets it at once.
      await this.finish().catch(() => {});
      throw error;
    }
    for (const partition of this.partitions) partition.leavePosition();
    await this.finish();
  }

  /** Returns false at the first row that has to wait. */
  private async take({ columns, rows }: Page, encode: EncodeRow): Promise<boolean> {
    const reader = new RowReader(this.pass, columns);
    for (const row of rows) {
      const cells = reader.cells(row);
      if (this.isSettled && !this.isSettled(cells[0]!)) return false;
      const { key, value } = encode(row);
      const [partition, digest] = [reader.partition(row, cells, key), reader.digest(row)];
      const progress = this.partitions[partition]!;
      if (!progress.has(cells, digest)) {
        const position = progress.next(cells, digest);
        while (!this.writer.add(partition, key, value, position)) {
          for (const other of this.partitions) other.noteRead(cells);
          await this.writer.flush(this.last!);
        }
      }
      this.lastTies = digest !== undefined && areEqual(cells, this.last) ? this.lastTies + 1 : 1;
      this.first ??= cells;
      this.last = cells;
    }
    return true;
  }

  private async finish(): Promise<void> {
    if (this.last) await this.writer.flush(this.last);
    await this.writer.drain();
  }
}
