import { partitionName } from '@topickeep/kafka';
import { formatBytes, TopickeepError, usageError, type Logger } from '@topickeep/runtime';
import { jsonOf } from '@topickeep/schemas';
import type { Row } from '../../decode/rows.ts';
import type { SourcePartition } from '../../source/source.ts';
import type { SinkContext } from '../sink-kind.ts';
import type { Batch, BatchLimits, Destination, Receipt, Sink } from '../sink.ts';
import { keepHeapSmall } from '../small-heap.ts';
import { functionOf, type FunctionName } from './function-name.ts';
import { Invoker } from './invoker.ts';
import type { LambdaValues } from './options.ts';
import { OutcomeTopic } from './outcome-topic.ts';
import { errorOf, errorTypeOf, repliesOf } from './outcomes.ts';

const MIB = 1024 * 1024;
/** Batches stay well below the payload limit: Lambda wraps an event, and a reply may be larger. */
const MODES = {
  sync: { type: 'RequestResponse', payloadBytes: 6 * MIB, batchBytes: 2 * MIB },
  async: { type: 'Event', payloadBytes: MIB, batchBytes: MIB - 64 * 1024 },
} as const;

interface Item {
  offset: number;
  json: string;
  /** With the comma or the bracket that follows it. */
  bytes: number;
}

export class LambdaSink implements Sink<Item> {
  readonly url: string;
  readonly limits: BatchLimits;
  private readonly name: FunctionName;
  private readonly mode: (typeof MODES)[keyof typeof MODES];
  private readonly invoker: Invoker;
  private readonly log: Logger;
  private readonly goesOn: boolean;
  private readonly decrypts: boolean;
  private readonly replies: OutcomeTopic | undefined;
  private readonly errors: OutcomeTopic | undefined;

  constructor({ url, kafka, log, decryptor }: SinkContext, values: LambdaValues) {
    const { lambdaReplyTopic: replies, lambdaErrorTopic: errors } = values;
    assertCompatible(values);
    keepHeapSmall(64);
    this.name = functionOf(url);
    this.url = `lambda://${this.name.full}`;
    this.mode = MODES[values.lambdaInvocation];
    this.limits = { maxRecords: 100, maxBytes: this.mode.batchBytes, atOnce: 4 };
    this.invoker = new Invoker(this.name, values);
    this.log = log;
    this.decrypts = decryptor !== undefined;
    this.goesOn = values.lambdaOnError === 'log' || errors !== undefined;
    this.replies = replies === undefined ? undefined : new OutcomeTopic(kafka, replies);
    this.errors = errors === undefined ? undefined : new OutcomeTopic(kafka, errors);
  }

  async check(signal: AbortSignal): Promise<void> {
    await this.invoker.findRegion();
    const { reply } = await this.invoker.invoke('DryRun', Buffer.from('[]'), signal);
    // A web server that answers every request with a page would seem to take every record.
    if (reply.trimStart().startsWith('<')) {
      const message = `Cannot invoke ${this.invoker.target}: the answer is not Lambda's`;
      throw new TopickeepError('refused', message, { nextStep: 'Check --lambda-endpoint.' });
    }
    await this.replies?.ensure(signal);
    await this.errors?.ensure(signal);
  }

  async open(): Promise<Omit<Destination<Item>, 'keep'>> {
    const { short, account = '' } = this.name;
    return {
      name: `function ${short}`,
      id: [this.invoker.region, account, short].join('/'),
      prepare: (row, where) => this.prepare(row, where),
      sizeOf: ({ bytes }) => bytes,
      write: (batch, signal) => this.write(batch, signal),
    };
  }

  close(): void {
    this.invoker.close();
  }

  private prepare({ record, key, value }: Row, { topic, partition }: SourcePartition): Item {
    const { offset, timestamp } = record;
    const place = `"topic":${JSON.stringify(topic)},"partition":${partition},"offset":${offset}`;
    const json = `{"payload":{${place},"timestamp":${timestamp},"key":${jsonOf(key)},"value":${jsonOf(value)}}}`;
    const bytes = Buffer.byteLength(json) + 1;
    if (bytes < this.mode.payloadBytes) return { offset, json, bytes };
    const limit = formatBytes(this.mode.payloadBytes);
    throw new TopickeepError('damaged', `it is too large for Lambda's payload of ${limit}`);
  }

  private async write({ where, items }: Batch<Item>, signal: AbortSignal): Promise<Receipt> {
    const payload = Buffer.from(`[${items.map(({ json }) => json).join(',')}]`);
    const { reply, hasFailed } = await this.invoker.invoke(this.mode.type, payload, signal);
    const offsets = items.map(({ offset }) => offset);
    if (!hasFailed) {
      await this.replies?.write(where, repliesOf(where, offsets, reply), signal);
      return {};
    }
    // The pipeline halves a failed batch, so that only the records at fault are given up.
    const cause = `the function ${this.name.short} fails with ${errorTypeOf(reply)}`;
    if (!this.goesOn || items.length > 1) throw new TopickeepError('damaged', cause);
    const offset = offsets[0] as number;
    // An error's message and stack may quote a decrypted field.
    const error = this.decrypts ? JSON.stringify({ errorType: errorTypeOf(reply) }) : reply;
    await this.errors?.write(where, [errorOf(where, offset, error)], signal);
    this.log.warn(`Passing over offset ${offset} of ${partitionName(where)}: ${cause}`);
    return { answers: new Map([[0, { kind: 'given-up', cause }]]) };
  }
}

function assertCompatible(values: LambdaValues): void {
  const { lambdaInvocation, lambdaOnError, lambdaErrorTopic, lambdaReplyTopic } = values;
  if (lambdaOnError === 'fail' && lambdaErrorTopic) {
    const message = '--lambda-error-topic cannot go with --lambda-on-error fail';
    throw usageError(message, 'Leave one of them out.');
  }
  const needsAnswer = lambdaReplyTopic ? '--lambda-reply-topic' : '--lambda-error-topic';
  if (lambdaInvocation === 'async' && (lambdaReplyTopic ?? lambdaErrorTopic)) {
    throw usageError(
      `${needsAnswer} cannot go with --lambda-invocation async, which gets no answer from the function`,
      'Invoke it synchronously, or give the function a destination in Lambda.',
    );
  }
}
