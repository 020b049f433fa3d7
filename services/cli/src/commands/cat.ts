import { atLeast, duration, off, text, whole, type Values } from '@topickeep/config';
import type { Finding } from '@topickeep/contracts';
import { decryptionOptions, generalOptions, openArchive, print } from '@topickeep/host';
import { schemaContext, storeOptions } from '@topickeep/host';
import type { Outcome, Session } from '@topickeep/host';
import { statusOf } from '@topickeep/layout/findings';
import { TopickeepError } from '@topickeep/runtime';
import type { ValueSchemas } from '@topickeep/schemas';
import type { FieldDecryptor } from '@topickeep/schemas/decrypt';
import type { ObjectStore } from '@topickeep/store';
import { register } from '../register.ts';
import { recordWindow } from '../restore/options.ts';

const options = {
  topic: { kind: text('name'), required: true, help: 'The topic.' },
  partition: { kind: whole(0), help: 'The default is each in turn.' },
  ...recordWindow,
  follow: off('Goes on printing as segments arrive.'),
  pollInterval: {
    kind: atLeast(duration, '100ms'),
    default: '2s',
    help: 'How often --follow looks for them.',
  },
  decode: off('Decodes keys and values with the archived schemas. --decrypt-fields implies it.'),
  schemaContext,
  ...decryptionOptions,
  ...storeOptions,
  ...generalOptions,
};

register({
  name: 'cat',
  summary: 'Prints archived records as JSON lines.',
  details: 'Bytes that are not text are printed as {"base64": …}.',
  options,
  examples: ['cat --store s3://my-bucket/kafka --topic orders --partition 0 --from-offset 100'],
  run: cat,
});

async function cat(values: Values<typeof options>, session: Session): Promise<Outcome> {
  const { topic, partition, generation, since, until, fromOffset, toOffset, follow } = values;
  const { signal, log } = session;
  if ((since && until && since > until) || (fromOffset ?? 0) > (toOffset ?? Infinity)) {
    throw new TopickeepError('usage', 'The window ends before it starts', {
      nextStep: 'Swap its ends.',
    });
  }
  const { store } = await openArchive(values, session, follow ? { patienceMs: Infinity } : {});
  const { catRecords } = await import('@topickeep/inspector');
  const schemas =
    values.decode || values.decryptFields ? await schemasOf(store, values, session) : undefined;
  const findings: Finding[] = [];
  const lines = catRecords({
    ...{ store, topic, partition, generation, signal },
    filter: {
      fromOffset,
      endOffset: toOffset === undefined ? undefined : toOffset + 1,
      since: since?.getTime(),
      until: until?.getTime(),
    },
    followEveryMs: follow ? values.pollInterval : undefined,
    schemas,
    decryptor: schemas && (await decryptorOf(schemas, store, values, session)),
    onFinding(found) {
      findings.push(found);
      log[found.severity === 'damage' ? 'error' : 'warn'](found.message, {
        nextStep: found.nextStep,
      });
    },
  });
  try {
    for await (const text of lines) if (!(await print(text))) break;
  } catch (error) {
    if (!follow || !signal.aborted) throw error;
  }
  return statusOf(findings);
}

async function decryptorOf(
  schemas: ValueSchemas,
  archive: ObjectStore,
  { decryptFields, kmsConfig, follow }: Values<typeof options>,
  { patienceMs, signal }: Session,
): Promise<FieldDecryptor | undefined> {
  if (!decryptFields) return undefined;
  const { fieldDecryptor } = await import('@topickeep/schemas/decrypt');
  return fieldDecryptor(schemas, {
    archive,
    kmsConfig,
    signal,
    patienceMs: follow ? Infinity : patienceMs,
  });
}

async function schemasOf(
  store: ObjectStore,
  { schemaContext: context, since, until }: Values<typeof options>,
  { log, signal }: Session,
): Promise<ValueSchemas> {
  const { archivedSchemas } = await import('@topickeep/schemas');
  const onDoubt = (cause: string): void => log.warn(`Some records are not decoded: ${cause}`);
  const onCaveat = (message: string): void => log.warn(message);
  const window = { since: since?.getTime(), until: until?.getTime() };
  const schemas = await archivedSchemas(store, { context, window, onDoubt, onCaveat }, signal);
  if (schemas) return schemas;
  throw new TopickeepError('refused', 'The archive has no schemas to decode with', {
    nextStep: 'A backup saves them when it is given --schema-registry.',
  });
}
