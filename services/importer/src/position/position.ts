/** Every imported record says in a header how far its partition has got. */
import type { KafkaRecord } from '@topickeep/kafka';
import { TopickeepError } from '@topickeep/runtime';
import { z } from 'zod';
import type { Cells } from './cells.ts';

export const POSITION_HEADER = 'topickeep.position';

const HEADER_NAME = Buffer.from(POSITION_HEADER);
const VERSION = 1;

/** The partition count that a topic had while the rows up to these cells were imported. */
type EarlierCount = [count: number, upTo: Cells];

/** What a position is a position in. Its texts are fingerprints. */
export interface Stamp {
  /** Counts the times that the import began at the first row. */
  pass: number;
  /** The database, and the table or query. */
  source: string;
  /** The incrementing and timestamp columns. */
  mode: string;
  /** The columns that tell rows apart whose incrementing and timestamp columns are equal. */
  identity: string;
  /** The columns that choose a row's partition. */
  routing: string;
  partitionCount: number;
  /** The oldest comes first. */
  earlierCounts: EarlierCount[];
}

export interface Position {
  stamp: Stamp;
  /** How many rows of this pass the partition has been given. */
  rows: number;
  cells: Cells;
  /** Only where rows may have equal cells: the row's digest, and its number among those rows. */
  tie?: { digest: number; number: number };
}

const cells = z.array(z.string());
const stampShape = z
  .tuple([
    z.literal(VERSION),
    z.int(),
    z.string(),
    z.int().positive(),
    z.array(z.tuple([z.int().positive(), cells])),
  ])
  .transform(([, pass, prints, partitionCount, earlierCounts]): Stamp => {
    const [source = '', mode = '', identity = '', routing = ''] = prints.split('.');
    return { pass, source, mode, identity, routing, partitionCount, earlierCounts };
  });
const positionShape = z.tuple([stampShape, z.int(), cells], z.int());

export function stampText(stamp: Stamp): string {
  const prints = [stamp.source, stamp.mode, stamp.identity, stamp.routing].join('.');
  return JSON.stringify([VERSION, stamp.pass, prints, stamp.partitionCount, stamp.earlierCounts]);
}

/** The part of the header that is the same for all rows of a poll. */
export function positionStart(stamp: Stamp): string {
  return `[${stampText(stamp)},`;
}

/** The rest of the header. Cells hold nothing that needs escaping. */
export function positionEnd({ rows, cells, tie }: Omit<Position, 'stamp'>): string {
  const list = cells.length === 0 ? '' : `"${cells.length === 1 ? cells[0] : cells.join('","')}"`;
  return `${rows},[${list}]${tie ? `,${tie.digest},${tie.number}` : ''}]`;
}

export function parseStamp(text: string): Stamp {
  return parse(stampShape, text);
}

export function parsePosition(text: string): Position {
  const [stamp, rows, cells, digest, number = 1] = parse(positionShape, text);
  return { stamp, rows, cells, tie: digest === undefined ? undefined : { digest, number } };
}

/** Gives the text of a record's position. Other producers' records have none. */
export function positionTextOf({ headers }: KafkaRecord): string | undefined {
  return headers.findLast(({ key }) => key.equals(HEADER_NAME))?.value?.toString();
}

export function parse<T>(shape: z.ZodType<T>, text: string): T {
  try {
    return shape.parse(JSON.parse(text));
  } catch {
    throw new TopickeepError('refused', "An import's stored position cannot be read", {
      nextStep: 'Upgrade topickeep if a later release wrote it, or import into a new topic.',
    });
  }
}
