import { zstdCompressSync } from 'node:zlib';
import type { ColumnType } from '@topickeep/schemas';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { typed, type Table } from './table.ts';

type Element = NonNullable<Parameters<typeof parquetWriteBuffer>[0]['schema']>[number];

const ROWS_PER_GROUP = 100_000;

export function toParquet({ columns, rows }: Table): Buffer {
  const schema = columns.map(({ name, type }): Element => ({
    name,
    repetition_type: 'OPTIONAL',
    ...elementOf(type),
  }));
  return Buffer.from(
    parquetWriteBuffer({
      schema: [{ name: 'root', num_children: columns.length }, ...schema],
      columnData: columns.map((column) => ({
        name: column.name,
        data: rows.map((row) => typed(column, column.get(row))),
      })),
      rowGroupSize: ROWS_PER_GROUP,
      codec: 'ZSTD',
      compressors: { ZSTD: (bytes: Uint8Array) => zstdCompressSync(bytes) },
    }),
  );
}

function elementOf(type: ColumnType): Omit<Element, 'name'> {
  switch (type.kind) {
    case 'decimal':
      return {
        type: 'BYTE_ARRAY',
        converted_type: 'DECIMAL',
        precision: type.precision,
        scale: type.scale,
      };
    // Plain text, as not every query engine knows Parquet's JSON annotation.
    case 'json':
    case 'string':
      return { type: 'BYTE_ARRAY', converted_type: 'UTF8' };
    case 'date':
      return { type: 'INT32', converted_type: 'DATE' };
    case 'timestamp-millis':
      return { type: 'INT64', converted_type: 'TIMESTAMP_MILLIS' };
    case 'timestamp-micros':
      return { type: 'INT64', converted_type: 'TIMESTAMP_MICROS' };
    default:
      return {
        type: (
          {
            boolean: 'BOOLEAN',
            int: 'INT32',
            long: 'INT64',
            float: 'FLOAT',
            double: 'DOUBLE',
            bytes: 'BYTE_ARRAY',
          } as const
        )[type.kind],
      };
  }
}
