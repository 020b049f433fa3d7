import type { Cells } from '../position/cells.ts';
import type { Tail } from '../position/import-log.ts';
import type { PartitionState } from '../position/topic-state.ts';
import { PartitionWriter, type WriteSettings } from './partition-writer.ts';

const BATCH_BYTES = 512 * 1024;
const LEAST_BATCH_BYTES = 4 * 1024;
/** The batches of all partitions together. Twice this is in memory. */
const ROUND_BYTES = 8 * 1024 * 1024;

export interface RoundListener {
  /** Runs before the first batch is sent. */
  onBegin(): Promise<void>;
  onWritten(rows: number): void;
  /** Runs when every row that sorts before `floor` is in the topic. */
  onRound(floor: Cells): Promise<void>;
}

/** Writes in rounds of one batch for each partition. One round is in flight while the next fills. */
export class TopicWriter {
  private readonly writers: PartitionWriter[];
  private readonly listener: RoundListener;
  private readonly batchBytes: number;
  private inFlight: Promise<void> | undefined;

  constructor(
    partitions: PartitionState[],
    readAt: number,
    settings: WriteSettings,
    listener: RoundListener,
  ) {
    this.writers = partitions.map(
      ({ where, tail }) => new PartitionWriter(where, tail, readAt, settings),
    );
    this.listener = listener;
    const share = Math.max(ROUND_BYTES / partitions.length, LEAST_BATCH_BYTES);
    // Half the limit leaves room for a codec that makes incompressible rows larger.
    const allowed = (settings.limitBytes ?? Infinity) / 2;
    this.batchBytes = Math.floor(Math.min(share, BATCH_BYTES, allowed));
  }

  get tails(): Tail[] {
    return this.writers.map(({ tail }) => tail);
  }

  /** Returns false if the record must wait for a `flush`. */
  add(partition: number, key: Buffer | null, value: Buffer | null, positionEnd: string): boolean {
    return this.writers[partition]!.add(key, value, positionEnd, this.batchBytes);
  }

  /** Returns once the round is on its way. Every row before `floor` must have been added. */
  async flush(floor: Cells): Promise<void> {
    const filled = this.writers.filter(({ isEmpty }) => !isEmpty);
    if (filled.length === 0) return;
    await (this.inFlight ?? this.listener.onBegin());
    this.inFlight = this.send(filled, floor);
    this.inFlight.catch(() => {}); // The next flush or drain throws it.
  }

  async drain(): Promise<void> {
    await this.inFlight;
  }

  private async send(writers: PartitionWriter[], floor: Cells): Promise<void> {
    const sending = writers.map(async (writer) => this.listener.onWritten(await writer.send()));
    // Every write has ended before a failure is reported, so none outlives its poll.
    await Promise.allSettled(sending);
    await Promise.all(sending);
    await this.listener.onRound(floor);
  }
}
