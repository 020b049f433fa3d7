import { isUtf8 } from 'node:buffer';
import type { ArchivedRecord } from '@topickeep/avro-codec';
import { schemaIdOf, toJson, type ValueSchema, type ValueSchemas } from '@topickeep/schemas';

/** Text as a string, any other bytes as `{"base64": …}`, so that nothing is lost. */
function bytesJson(bytes: Buffer | null): string {
  if (bytes === null) return 'null';
  return isUtf8(bytes)
    ? JSON.stringify(bytes.toString())
    : `{"base64":"${bytes.toString('base64')}"}`;
}

/** Built by hand, because JSON.stringify cannot print a timestamp beyond 2^53 exactly. */
export function recordJson(
  topic: string,
  partition: number,
  record: ArchivedRecord,
  contentJson = bytesJson,
): string {
  const headers = record.headers.map(
    ({ key, value }) => `{"key":${bytesJson(key)},"value":${bytesJson(value)}}`,
  );
  const place = `"topic":${JSON.stringify(topic)},"partition":${partition},"offset":${record.offset}`;
  const content = `"key":${contentJson(record.key)},"value":${contentJson(record.value)}`;
  return `{${place},"timestamp":${record.timestamp},${content},"headers":[${headers.join(',')}]}\n`;
}

/** Prints `{"schemaId": …, "decoded": …}`. What does not decode is printed as it is. */
export async function decoderFor(
  records: ArchivedRecord[],
  schemas: ValueSchemas,
): Promise<typeof bytesJson> {
  const idOf = (bytes: Buffer | null): number | undefined =>
    bytes ? schemaIdOf(bytes) : undefined;
  const loaded = new Map<number | undefined, ValueSchema>();
  for (const id of new Set(records.flatMap(({ key, value }) => [idOf(key), idOf(value)]))) {
    if (id !== undefined) loaded.set(id, await schemas.get(id));
  }
  return (bytes) => {
    const schema = loaded.get(idOf(bytes));
    try {
      return schema && bytes
        ? toJson({ schemaId: schema.id, decoded: schema.decode(bytes) })
        : bytesJson(bytes);
    } catch {
      return bytesJson(bytes);
    }
  };
}
