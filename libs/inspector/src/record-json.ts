import { isUtf8 } from 'node:buffer';
import type { ArchivedRecord } from '@topickeep/avro-codec';
import {
  schemaIdOf,
  toJson,
  type RecordPart,
  type ValueSchema,
  type ValueSchemas,
} from '@topickeep/schemas';

type ContentJson = (bytes: Buffer | null, part: RecordPart) => string;

/** Prints text as a string and other bytes as `{"base64": …}`, so that nothing is lost. */
function bytesJson(bytes: Buffer | null): string {
  if (bytes === null) return 'null';
  return isUtf8(bytes)
    ? JSON.stringify(bytes.toString())
    : `{"base64":"${bytes.toString('base64')}"}`;
}

/** Builds the line by hand, because JSON.stringify cannot print a timestamp beyond 2^53. */
export function recordJson(
  topic: string,
  partition: number,
  record: ArchivedRecord,
  contentJson: ContentJson = bytesJson,
): string {
  const headers = record.headers.map(
    ({ key, value }) => `{"key":${bytesJson(key)},"value":${bytesJson(value)}}`,
  );
  const place = `"topic":${JSON.stringify(topic)},"partition":${partition},"offset":${record.offset}`;
  const content = `"key":${contentJson(record.key, 'key')},"value":${contentJson(record.value, 'value')}`;
  return `{${place},"timestamp":${record.timestamp},${content},"headers":[${headers.join(',')}]}\n`;
}

/** Makes a printer of `{"schemaId": …, "decoded": …}`. Bytes that do not decode print as usual. */
export async function decoderFor(
  topic: string,
  records: ArchivedRecord[],
  schemas: ValueSchemas,
  undecoded?: WeakSet<Buffer>,
): Promise<ContentJson> {
  const idOf = (bytes: Buffer | null): number | undefined =>
    bytes ? schemaIdOf(bytes) : undefined;
  const load = async (part: RecordPart): Promise<Map<number | undefined, ValueSchema>> => {
    const byId = new Map<number | undefined, ValueSchema>();
    for (const id of new Set(records.map((record) => idOf(record[part]))))
      if (id !== undefined) byId.set(id, await schemas.get(topic, part, id));
    return byId;
  };
  const loaded = { key: await load('key'), value: await load('value') };
  return (bytes, part) => {
    const schema = loaded[part].get(idOf(bytes));
    try {
      return schema && bytes && !undecoded?.has(bytes)
        ? `{"schemaId":${schema.id},"decoded":${toJson(schema.decode(bytes))}}`
        : bytesJson(bytes);
    } catch {
      return bytesJson(bytes);
    }
  };
}
