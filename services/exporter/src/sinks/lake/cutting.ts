/** Decides which files the rows of one cut go to. */
import type { Row } from '../../decode/rows.ts';
import type { SourcePartition } from '../../source/source.ts';
import type { Cut } from './checkpoints.ts';
import { fileName } from './file-names.ts';
import { signatureOf } from './formats/table.ts';

/** Keeps a cut and its checkpoint small, however many folders the records spread over. */
const MAX_FILES_PER_CUT = 1000;

/** A row with its time and its folder. */
export interface LakeRow extends Row {
  time: number;
  folder: string;
}

/** Takes rows until one needs a file too many, or their time enters a later interval. */
export function newCut(intervalMs: number): (row: LakeRow) => boolean {
  const files = new FileGrouper();
  let firstInterval: number | undefined;
  return (row) => {
    const interval = intervalMs > 0 ? Math.floor(row.time / intervalMs) : 0;
    firstInterval ??= interval;
    if (interval > firstInterval) return false;
    files.add(row);
    return files.groups.length <= MAX_FILES_PER_CUT;
  };
}

/** Plans a file for each folder, and a further file each time the schema changes in a folder. */
export function planFiles(rows: LakeRow[], where: SourcePartition, ext: string): Cut['files'] {
  const files = new FileGrouper();
  for (const row of rows) files.add(row);
  return files.groups.map(({ folder, first, last }) => ({
    key: `${folder}/${fileName(where, { first, last }, ext)}`,
    folder,
    first,
    last,
  }));
}

export function rowsOf(
  { folder, first, last }: Cut['files'][number],
  byFolder: Map<string, LakeRow[]>,
): LakeRow[] {
  return (byFolder.get(folder) ?? []).filter(
    ({ record }) => record.offset >= first && record.offset <= last,
  );
}

interface Group {
  folder: string;
  first: number;
  last: number;
  /** What the file's values and keys are. A tombstone and a missing key fit any file. */
  valueKind?: string;
  keyKind?: string;
}

class FileGrouper {
  readonly groups: Group[] = [];
  private readonly open = new Map<string, Group>();

  add({ folder, schema, key, record }: LakeRow): void {
    const valueKind = record.value ? (schema ? `${schema.id}/${schema.message}` : '') : undefined;
    const keyKind = record.key ? signatureOf(key.type) : undefined;
    let group = this.open.get(folder);
    if (!group || differ(group.valueKind, valueKind) || differ(group.keyKind, keyKind)) {
      this.open.set(folder, (group = { folder, first: record.offset, last: record.offset }));
      this.groups.push(group);
    }
    group.last = record.offset;
    group.valueKind ??= valueKind;
    group.keyKind ??= keyKind;
  }
}

function differ(one: string | undefined, other: string | undefined): boolean {
  return one !== undefined && other !== undefined && one !== other;
}
