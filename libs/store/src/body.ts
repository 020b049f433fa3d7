import { TopickeepError } from '@topickeep/runtime';
import type { StreamedBody } from './object-store.ts';

export function sizeOf(body: Buffer | StreamedBody): number {
  return Buffer.isBuffer(body) ? body.length : body.size;
}

/** Throws if a body is not as long as it said, so that no partial object is ever stored. */
export async function* chunksOf(body: Buffer | StreamedBody): AsyncGenerator<Buffer> {
  let seen = 0;
  for await (const chunk of Buffer.isBuffer(body) ? [body] : body.open()) {
    seen += chunk.length;
    if (seen > sizeOf(body)) break;
    yield chunk;
  }
  if (seen !== sizeOf(body)) {
    throw new TopickeepError('failed', `An upload of ${sizeOf(body)} bytes read ${seen} instead`);
  }
}

/** Cuts a body into parts, of which the last may be shorter. Each is valid until the next. */
export async function* partsOf(
  body: Buffer | StreamedBody,
  partBytes: number,
): AsyncGenerator<Buffer> {
  const part = Buffer.allocUnsafe(Math.min(partBytes, sizeOf(body)));
  let filled = 0;
  for await (const chunk of chunksOf(body)) {
    for (let taken = 0; taken < chunk.length;) {
      if (filled === part.length) {
        yield part;
        filled = 0;
      }
      const copied = chunk.copy(part, filled, taken);
      taken += copied;
      filled += copied;
    }
  }
  yield part.subarray(0, filled);
}

export async function wholeBody(body: Buffer | StreamedBody): Promise<Buffer> {
  if (Buffer.isBuffer(body)) return body;
  const [whole] = await Array.fromAsync(partsOf(body, Infinity));
  return whole as Buffer;
}
