import { TopickeepError } from '@topickeep/runtime';
import type { Answer } from '../sink.ts';
import { bodyOf, pathOf, unreadable, type Cluster } from './cluster.ts';
import type { Conflict } from './conflicts.ts';
import { bulkBody, type Operation } from './documents.ts';
import { answerOf, type Fault } from './faults.ts';

const FILTER = 'filter_path=error,items.*.status,items.*.error';
/** The reason begins with the id, which may hold any text, so this is read from its end. */
const CURRENT_VERSION = /current version \[(\d+)\] is higher[ a-z]+ \[\d+\]$/;

export interface Outcome {
  /** By their index in the batch, the operations that were not written. */
  answers: Map<number, Answer>;
  conflicts: Conflict[];
}

/** Makes one bulk request. Each conflict is answered as stale, which the caller has to prove. */
export async function sendBulk(
  cluster: Cluster,
  name: string,
  {
    operations,
    orEqual,
    decrypts,
  }: { operations: Operation[]; orEqual: boolean; decrypts?: boolean },
  signal: AbortSignal,
): Promise<Outcome> {
  const index = `the index ${name}`;
  const what = `write to ${index}`;
  const [path, body] = [pathOf(name, `/_bulk?${FILTER}`), bulkBody(operations, orEqual)];
  const reply = await cluster.send({ what, method: 'POST', path, body, signal });
  if (reply.status === 413)
    throw new TopickeepError('damaged', 'the document is too large for the server (HTTP 413)');
  const { items } = bodyOf<{ items?: { index?: Fault; delete?: Fault }[] }>(reply, what);
  if (items?.length !== operations.length) throw unreadable(what);

  const outcome: Outcome = { answers: new Map(), conflicts: [] };
  items.forEach((item, at) => {
    const result = item.index ?? item.delete;
    if (!result) throw unreadable(what);
    const isDone = result.status < 300 || (result.status === 404 && item.delete);
    if (isDone && !result.error) return;
    if (result.status !== 409)
      return void outcome.answers.set(at, answerOf(result, index, decrypts));
    const current = CURRENT_VERSION.exec(result.error?.reason ?? '')?.[1];
    if (current === undefined) throw unreadable(what);
    outcome.conflicts.push({ operation: operations[at] as Operation, current: BigInt(current) });
    outcome.answers.set(at, { kind: 'stale' });
  });
  return outcome;
}
