import { randomBytes } from 'node:crypto';
import { promisify } from 'node:util';
import { deflateRaw } from 'node:zlib';
import { AvroWriter } from '@topickeep/schemas';
import { avroSchemaOf } from './avro-schema.ts';
import type { Table } from './table.ts';

const MAGIC = Buffer.from('Obj\x01');
const BLOCK_BYTES = 256 * 1024;
const deflate = promisify(deflateRaw);

/** Writes a container file with a field for each column. Every Avro reader knows deflate. */
export async function toAvro({ columns, rows }: Table): Promise<Buffer> {
  const [file, block, marker] = [new AvroWriter(), new AvroWriter(), randomBytes(16)];
  const header = ['avro.schema', JSON.stringify(avroSchemaOf(columns)), 'avro.codec', 'deflate'];
  file.fixed(MAGIC);
  file.count(header.length / 2);
  for (const text of header) file.text(text);
  file.count(0);
  file.fixed(marker);
  let count = 0;
  for (const row of rows) {
    for (const column of columns) block.optional(column.type, column.get(row));
    count++;
    if (block.length < BLOCK_BYTES && row !== rows.at(-1)) continue;
    file.count(count);
    file.bytes(await deflate(block.take()));
    file.fixed(marker);
    count = 0;
  }
  return file.take();
}
