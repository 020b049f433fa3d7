/** Looks ahead in the source, to learn whether the record at an offset has a given key. */
import { schemaIdOf } from '@topickeep/schemas';
import { plainKeyOf } from '../../decode/decrypt.ts';
import type { SourcePartition } from '../../source/source.ts';
import type { SinkContext } from '../sink-kind.ts';
import { hashOf } from '../hash.ts';

const CHUNK_OFFSETS = 1 << 16;
/** A replay asks for offsets in no order. These chunks take 32 MB, and spare it most reads. */
const CHUNKS_KEPT = 256;
const SCHEMA_ID_BYTES = 5;
const NO_RECORD = 0;

/** How far ahead a partition may look without driving out the chunks of the others. */
export const HORIZON = 60 * CHUNK_OFFSETS;

interface Chunk {
  start: number;
  end: number;
  /** For each offset of the chunk, a short hash of its record's key. */
  prints: Uint16Array;
}

export class LaterRecords {
  private readonly source: SinkContext['source'];
  private readonly decryptor: SinkContext['decryptor'];
  private readonly chunks = new Map<string, Chunk>();

  constructor(source: SinkContext['source'], decryptor?: SinkContext['decryptor']) {
    this.source = source;
    this.decryptor = decryptor;
  }

  /** `from` is the lowest offset that is likely to be asked for next. */
  async compare(
    where: SourcePartition,
    { key, offset, from }: { key: Buffer; offset: number; from: number },
    signal: AbortSignal,
  ): Promise<'same-key' | 'other-key' | 'no-record'> {
    const first = offset - (offset % CHUNK_OFFSETS);
    const name = [where.topic, where.topicId, where.partition, first].join('/');
    const printIn = ({ prints }: Chunk): number | undefined => prints[offset - first];
    let chunk = this.chunks.get(name);
    // The log may have changed since a chunk was read, so a mismatch is read afresh.
    if (!chunk || offset < chunk.start || offset >= chunk.end || isOther(printIn(chunk), key))
      chunk = await this.load(where, first, Math.max(first, Math.min(from, offset)), signal);
    this.chunks.delete(name);
    this.chunks.set(name, chunk);
    if (this.chunks.size > CHUNKS_KEPT) this.chunks.delete(this.chunks.keys().next().value ?? '');
    if (printIn(chunk) === NO_RECORD) return 'no-record';
    return isOther(printIn(chunk), key) ? 'other-key' : 'same-key';
  }

  private async load(
    where: SourcePartition,
    first: number,
    start: number,
    signal: AbortSignal,
  ): Promise<Chunk> {
    const end = Math.min(first + CHUNK_OFFSETS, where.end);
    const prints = new Uint16Array(end - first);
    for await (const records of this.source.read(where, { start, end }, () => {}, signal))
      for (const record of records) {
        // One key has another ciphertext each time, so keys are compared in plaintext.
        const plain = this.decryptor && (await plainKeyOf(this.decryptor, where.topic, record));
        prints[record.offset - first] = printOf(plain ?? record.key ?? Buffer.alloc(0));
      }
    return { start, end, prints };
  }
}

function isOther(print: number | undefined, key: Buffer): boolean {
  return print !== NO_RECORD && print !== printOf(key);
}

/** A key keeps its id when only the number of its schema changes. */
function printOf(key: Buffer): number {
  const bare = schemaIdOf(key) === undefined ? key : key.subarray(SCHEMA_ID_BYTES);
  return (hashOf(bare) % 0xffff) + 1;
}
