/** Reads the server's errors. Their reasons quote ids and values, so only types are passed on. */
import { TopickeepError } from '@topickeep/runtime';
import type { Answer } from '../sink.ts';

export interface Fault {
  status: number;
  error?: { type?: string; reason?: string; caused_by?: { type?: string; reason?: string } };
}

const PRIVILEGES = 'create_index, manage, read and write';

/** These come with the status 400 for each item, though no record is at fault. */
const SETUP_FAULTS: [RegExp, string, string][] = [
  [/^index_closed_exception/, 'the index is closed', 'Open it.'],
  [/^routing_missing_exception/, 'its mapping requires routing', 'Use another --index.'],
  [/^\w+ no write index is defined/, 'the alias has no write index', 'Set is_write_index on one.'],
  [/^\w+ pipeline with id/, 'its ingest pipeline does not exist', 'Create the pipeline.'],
  [/^\w+ only write ops with an op_type of create/, 'it is a data stream', 'Use another --index.'],
  [/^\w+ .*this action would add/, 'the cluster has too many shards', 'Raise its limit.'],
];

/** Makes the error for a failure that is no record's fault. `what` completes "Cannot …". */
export function errorOf(fault: Fault, what: string): TopickeepError {
  const { status, error } = fault;
  const make = (kind: TopickeepError['kind'], why: string, nextStep: string): TopickeepError =>
    new TopickeepError(kind, `Cannot ${what}: ${why} (${codeOf(fault)})`, { nextStep });
  const [, why, nextStep] = setupFault(fault) ?? [];
  if (why && nextStep) return make('failed', why, nextStep);
  if (error?.type === 'cluster_block_exception' && status < 500) {
    return status === 429
      ? make('unavailable', 'it is blocked while a disk is nearly full', 'Free some disk space.')
      : make(
          'failed',
          'it is read-only or blocked',
          'Remove the block, such as index.blocks.write.',
        );
  }
  if (status === 401) {
    const flags = '--to-username and --to-password, or --elasticsearch-api-key';
    return make('denied', 'the login is missing or wrong', `Check ${flags}.`);
  }
  if (status === 403)
    return make('denied', 'access is denied', `Grant ${PRIVILEGES} on the index.`);
  if (isPassing(fault))
    return make('unavailable', 'the server is busy or failing', "See the cluster's health.");
  return make('failed', 'the server refuses', "Check --to, and see the server's log.");
}

/** Sorts the failure of one item, other than a version conflict. Throws if none can be written. */
export function answerOf(fault: Fault, index: string, isDecrypted = false): Answer {
  const isOwn = (fault.status === 400 || fault.status === 413) && !setupFault(fault);
  if (isOwn) {
    const cause = `${index} refuses the document${detailOf(fault, isDecrypted)} (${codeOf(fault)})`;
    return { kind: 'refused', cause };
  }
  const error = errorOf(fault, `write to ${index}`);
  if (error.kind === 'unavailable') return { kind: 'again', cause: error.message };
  throw error;
}

export function codeOf({ status, error }: Fault): string {
  const types = [error?.type, error?.caused_by?.type].filter((type) => /^\w+$/.test(type ?? ''));
  return [`HTTP ${status}`, ...types].join(', ');
}

function isPassing({ status, error }: Fault): boolean {
  const isGone = /^(index_not_found|search_context_missing)_exception$/.test(error?.type ?? '');
  return isGone || status === 408 || status === 429 || (status >= 500 && status !== 501);
}

function setupFault({ error }: Fault): [RegExp, string, string] | undefined {
  return SETUP_FAULTS.find(([pattern]) => pattern.test(`${error?.type} ${error?.reason}`));
}

/** The name of a mapped field is part of the index. The rest of the reason is the record's. */
function detailOf({ error }: Fault, isDecrypted: boolean): string {
  const reason = (error?.reason ?? '').replace(/^\[\d+:\d+\] /, '');
  const [, field, type] =
    /^failed to parse field \[([\w.@-]+)\] of type \[(\w+)\]/.exec(reason) ?? [];
  // A nested name may be the key of a map, which an encrypted payload keeps secret.
  const shown = isDecrypted ? field?.replace(/\..*/, '.…') : field;
  if (field) return `, as the field ${shown} is mapped as ${type}`;
  const isFull = [reason, error?.caused_by?.reason].some((one) =>
    one?.startsWith('Limit of total'),
  );
  return isFull ? ', as it has reached index.mapping.total_fields.limit' : '';
}
