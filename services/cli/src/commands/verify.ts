import { flagOf, off, type Options, type Values } from '@topickeep/config';
import type { RestoreSpec } from '@topickeep/contracts';
import { kafkaOptions, openKafka, printResult, type Outcome, type Session } from '@topickeep/host';
import type { Inspection } from '@topickeep/inspector';
import { isShortfall } from '@topickeep/layout/findings';
import { describeRecordTotals } from '@topickeep/ledger/summary';
import { TopickeepError } from '@topickeep/runtime';
import { archiveOptions, inspect, totals } from '../archive/inspection.ts';
import { counted, findingsText, remindersOf } from '../output/text.ts';
import { register } from '../register.ts';
import { prefixOptions, restoreOptions } from '../restore/options.ts';

const { rename, partitions, since, until, fromOffset, toOffset } = restoreOptions;
const { generation, fromCluster, skipDeleted } = restoreOptions;

/** These say what to expect in the cluster, so they mean nothing without one. */
const comparisonOptions = flagsOnly({
  rename: { ...rename, help: 'With --brokers: the names that topics were restored under.' },
  ...{ partitions, since, until, fromOffset, toOffset },
});

const options = {
  deep: off('Reads every byte, and checks checksums, counts and offset order.'),
  topicPrefix: {
    ...prefixOptions.topicPrefix,
    help: 'With --brokers: the prefix that the topics were restored with.',
  },
  ...comparisonOptions,
  ...flagsOnly({
    generation: { ...generation, help: 'Only this generation. The default is all.' },
    ...{ fromCluster, skipDeleted },
  }),
  ...archiveOptions,
  ...kafkaOptions,
  brokers: {
    kind: kafkaOptions.brokers.kind,
    aliases: kafkaOptions.brokers.aliases,
    env: false as const,
    help: 'Also compares the records with this cluster: the source or a restored copy. Only the flag does that, not its variable.',
  },
};

register({
  name: 'verify',
  summary: 'Checks that the archive is whole.',
  details:
    "By default it reads the listing and each segment's header. It exits 3 on damage. With --brokers it takes a restore's names and selection; without a selection, a copy is held to the one that it was restored with.",
  options,
  examples: [
    'verify --store s3://my-bucket/kafka --deep',
    'verify --store s3://my-bucket/kafka --brokers new-kafka:9092',
    'verify --store ./archive --brokers kafka:9092 --topics orders --rename orders=orders-good',
  ],
  run: verify,
});

type VerifyValues = Values<typeof options>;

const CHECKED = {
  headers: "the listing and each segment's header (--deep reads every byte)",
  deep: 'every byte',
  brokers: 'every byte',
};

/** A config file or a variable that is meant for a restore must not narrow a verification. */
function flagsOnly<O extends Options>(all: O): O {
  const entries = Object.entries(all).map(([name, one]) => [name, { ...one, env: false }]);
  return Object.fromEntries(entries) as O;
}

async function verify(values: VerifyValues, session: Session): Promise<Outcome> {
  const { brokers, deep } = values;
  if (!brokers) checkNothingToCompare(session);
  const spec = await specOf(values);
  const kafka = brokers && (await openKafka({ ...values, brokers }, session));
  const inspection = await inspect(values, session, { deep, fieldKeys: true, spec, kafka });
  await printResult(session, inspection, describe);
  return inspection.status;
}

function checkNothingToCompare({ sources, log }: Session): void {
  const stray = Object.entries(comparisonOptions).find(([name]) => sources[name] === 'flag');
  if (stray) {
    throw new TopickeepError('usage', `--${flagOf(...stray)} needs the flag --brokers`, {
      nextStep:
        'Give --brokers to compare the archive with a cluster. Its variable does not do that.',
    });
  }
  if (sources.topicPrefix === 'flag' || sources.commandConfig === 'flag')
    log.warn('No cluster is compared, because the flag --brokers is not given');
}

async function specOf(values: VerifyValues): Promise<RestoreSpec> {
  const [{ choiceOf }, { checkSpec }] = await Promise.all([
    import('../restore/spec.ts'),
    import('@topickeep/target'),
  ]);
  const spec = choiceOf(values.brokers ? values : { ...values, topicPrefix: '' });
  checkSpec(spec);
  return spec;
}

function describe(inspection: Inspection): (string | undefined)[] {
  const { status, tier, compared, ledger, findings } = inspection;
  const comparison =
    tier === 'brokers' ? `, and compared ${counted(compared, 'record')} with the cluster` : '';
  const isDamaged = findings.some((one) => isShortfall(one) && one.kind !== 'unmatched');
  const verdict =
    status === 'sound' ? 'Sound' : `${isDamaged ? 'DAMAGED' : 'INCOMPLETE'}, see above`;
  return [
    findingsText(findings),
    totals(inspection),
    ledger && describeRecordTotals(ledger),
    `${verdict}: checked ${CHECKED[tier]}${comparison}.${remindersOf(findings)}`,
  ];
}
