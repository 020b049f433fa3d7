import { isUtf8 } from 'node:buffer';
import type { ArchivedRecord } from '@topickeep/avro-codec';

/** Text as a string, any other bytes as `{"base64": …}`, so that nothing is lost. */
function bytesJson(bytes: Buffer | null): string {
  if (bytes === null) return 'null';
  return isUtf8(bytes)
    ? JSON.stringify(bytes.toString())
    : `{"base64":"${bytes.toString('base64')}"}`;
}

/** Built by hand, because JSON.stringify cannot print a timestamp beyond 2^53 exactly. */
export function recordJson(topic: string, partition: number, record: ArchivedRecord): string {
  const headers = record.headers.map(
    ({ key, value }) => `{"key":${bytesJson(key)},"value":${bytesJson(value)}}`,
  );
  const place = `"topic":${JSON.stringify(topic)},"partition":${partition},"offset":${record.offset}`;
  const content = `"key":${bytesJson(record.key)},"value":${bytesJson(record.value)}`;
  return `{${place},"timestamp":${record.timestamp},${content},"headers":[${headers.join(',')}]}\n`;
}
