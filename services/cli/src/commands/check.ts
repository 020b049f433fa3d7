import { duration, off, type Values } from '@topickeep/config';
import {
  generalOptions,
  groupOptions,
  groupsOf,
  kafkaOptions,
  openArchive,
  openKafka,
  openRegistry,
  printResult,
  registryOptions,
  storeOptions,
  topicOptions,
  topicsOf,
  type Outcome,
  type Session,
} from '@topickeep/host';
import { describeCoverage } from '../output/coverage.ts';
import { jsonOptions, register } from '../register.ts';

const options = {
  maxAge: {
    kind: duration,
    default: '15m',
    help: "How long a record or a group's commit may wait to be archived. Keep it above the backup's --max-file-age.",
  },
  ...topicOptions,
  ...groupOptions,
  all: off('Prints every topic and every finding, and not only the worst.'),
  ...jsonOptions,
  ...storeOptions,
  ...kafkaOptions,
  ...registryOptions,
  ...generalOptions,
};

register({
  name: 'check',
  summary: 'Tells whether the archive covers the cluster as it is now.',
  details:
    'It only reads, and needs no running service. It exits 0 if a restore now would bring back every record and group offset older than --max-age, and else 3. With --schema-registry it also looks for encryption keys that no backup has seen.',
  options,
  examples: [
    'check --store s3://my-bucket/kafka --brokers kafka:9092',
    "check --store s3://my-bucket/kafka --brokers kafka:9092 --topics-regex '^orders' --max-age 5m --json",
  ],
  run: check,
});

async function check(values: Values<typeof options>, session: Session): Promise<Outcome> {
  const [topics, groups] = [topicsOf(values), groupsOf(values)];
  const { measureCoverage } = await import('@topickeep/coverage');
  const { store } = await openArchive(values, session);
  const kafka = await openKafka(values, session);
  const { signal } = session;
  const coverage = await measureCoverage({
    kafka,
    store,
    topics,
    groups,
    registry: await openRegistry(values),
    maxAgeMs: values.maxAge,
    signal,
  });
  await printResult(session, coverage, () => describeCoverage(coverage, values.all));
  return coverage.status;
}
