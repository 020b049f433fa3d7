// With no container engine, each manifest's command, variables and probes run as a plain process.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import {
  Child,
  freePort,
  s3Endpoint,
  source,
  start,
  startKafka,
  StoreProxy,
  java,
  unique,
  waitFor,
} from '../src/shared.ts';
import { Archive, exactly, expectExit, runJson, scrape, siteOf } from './support/archive.ts';
import { Authority } from './support/certificates.ts';
import { expectKept, ROOT } from './support/released.ts';
import { expectCopy, newTopic, untilCopied } from './support/topics.ts';

const read = (path) => readFileSync(join(ROOT, 'deploy', path), 'utf8');

let cluster;
beforeAll(async () => void (cluster = await startKafka()));
afterAll(() => cluster?.stop());

/** An overlay's pods, with addresses on loopback and the secrets that docs/deploy.md asks for. */
class Namespace {
  pods = [];
  address = '';

  constructor(overlay, settings) {
    const { resources, configMapGenerator } = parse(
      read(`kustomize/overlays/${overlay}/kustomization.yaml`),
    );
    const authority = new Authority();
    const { cert, key } = authority.issue('topickeep', { host: 'DNS:topickeep-coordinator' });
    this.files = { '/grpc/tls.crt': cert, '/grpc/tls.key': key, '/grpc/ca.crt': authority.cert };
    this.names = resources.map((path) => path.split('/').at(-1));
    const literals = Object.fromEntries(
      configMapGenerator[0].literals.map((line) => line.split('=')),
    );
    this.shared = { ...literals, TOPICKEEP_GRPC_TOKEN: 'a-token-for-this-test', ...settings };
  }

  async apply() {
    this.address = `127.0.0.1:${await freePort()}`;
    await Promise.all(this.names.map((name) => this.startPod(name)));
  }

  async startPod(name, settings = {}) {
    const [workload] = parseAllDocuments(read(`kustomize/base/${name}/${name}.yaml`));
    const [container] = workload.toJS().spec.template.spec.containers;
    const own = container.env.map(({ name, value }) => [name, this.files[value] ?? value]);
    const env = {
      ...this.shared,
      ...Object.fromEntries(own),
      ...settings,
      TOPICKEEP_COORDINATOR: this.address,
    };
    const listen = name === 'coordinator' ? this.address : '127.0.0.1:0';
    const pod = start(container.args, {
      env: { ...env, TOPICKEEP_LISTEN: listen, METRICS_PORT: '0' },
    });
    this.pods.push(pod);
    this.env = env;
    for (const { httpGet } of [container.livenessProbe, container.readinessProbe]) {
      await pod.until(
        httpGet.path,
        async () => (await fetch(siteOf(pod, 'metrics') + httpGet.path)).ok,
      );
    }
    return pod;
  }

  /** As `kubectl exec` would. */
  exec(...args) {
    return runJson(args, { env: { ...this.env, METRICS_PORT: undefined } });
  }

  async metrics() {
    return (await Promise.all(this.pods.map(scrape))).join('');
  }

  async [Symbol.asyncDispose]() {
    const exits = await Promise.all(this.pods.map((pod) => pod.stop()));
    expect(exits.map(({ status }) => status)).toEqual(this.pods.map(() => 0));
  }
}

/** Each series as its name and label names. */
function seriesIn(text) {
  return Array.from(text.matchAll(/^(topickeep_\w+)(\{.*\})? /gm), ([, name, labels = '']) =>
    [name, ...(labels.match(/\w+(?==")/g) ?? []).sort()].join(' '),
  );
}

test('the overlays back up and restore, and export every metric that is released, drawn or alerted on', async () => {
  const [topic, group] = [await newTopic({ count: 100, events: true }), unique('group')];
  await source.commitOffsets(group, [{ topic, partition: 0, offset: 7 }]);
  const archive = await Archive.of(topic);
  await using store = await StoreProxy.start(s3Endpoint);
  store.onRequest = () => (store.requests.length === 1 ? { status: 503 } : undefined);
  const settings = {
    ...store.env,
    TOPICKEEP_STORE: archive.url,
    KAFKA_TOPICS_REGEX: exactly(topic),
    TOPICKEEP_MAX_FILE_AGE: '200ms',
  };

  await using backup = new Namespace('backup', {
    ...settings,
    KAFKA_BROKERS: source.brokers,
    KAFKA_GROUP_ID: archive.group,
  });
  await backup.apply();
  await backup.startPod('exporter', {
    TOPICKEEP_STORE: archive.bucket.url('lake'),
    KAFKA_GROUP_ID: unique('export'),
  });
  await waitFor('a segment, a snapshot and a file in the lake', async () => {
    const keys = (await archive.bucket.keys()).join();
    return ['/@groups.', '0000.avro', '.parquet'].every((part) => keys.includes(part));
  });

  await using recovery = new Namespace('recovery', { ...settings, KAFKA_BROKERS: cluster.brokers });
  await recovery.apply();
  expectExit(await recovery.exec('restore', '--follow', '--detach'), 0);
  await untilCopied(recovery.pods[0], topic, topic, { to: java.kafka(cluster.brokers) });

  const named = (read('monitoring/dashboard.json') + read('monitoring/alerts.yaml')).match(
    /topickeep_\w+/g,
  );
  expect(named.length).toBeGreaterThan(15);
  // A counter may trail what it counts by a moment.
  await expect
    .poll(
      async () => {
        const series = seriesIn((await backup.metrics()) + (await recovery.metrics()));
        expectKept('metrics', series);
        return named.filter((name) => !series.some((one) => one.split(' ')[0] === name));
      },
      { timeout: 30_000 },
    )
    .toEqual([]);
});

test("the compose file's services start, pass their health checks and restore", async () => {
  const topic = await newTopic({ count: 100 });
  const archive = await Archive.of(topic);
  await archive.backup();
  const { services } = parse(read('compose.yaml'), { merge: true });
  const address = `127.0.0.1:${await freePort()}`;
  await using stack = new AsyncDisposableStack();

  const up = async ({ command, environment, healthcheck }) => {
    const env = {
      ...Object.fromEntries(
        Object.entries(environment).filter(([name]) => !/^(AWS|OTEL)_/.test(name)),
      ),
      KAFKA_BROKERS: cluster.brokers,
      TOPICKEEP_STORE: archive.url,
      TOPICKEEP_LISTEN: command[1] === 'coordinator' ? address : '127.0.0.1:0',
      KAFKA_TOPICS_REGEX: exactly(topic),
      METRICS_PORT: '0',
    };
    const service = stack.use(
      start(
        command.map((arg) => arg.replace('coordinator:7070', address)),
        { env },
      ),
    );
    await service.until(
      'its health check',
      async () => {
        const args = healthcheck.test
          .slice(2)
          .map((arg) => arg.replace('http://127.0.0.1:8081', siteOf(service, 'metrics')));
        return (await new Child(process.execPath, args).exited).status === 0;
      },
      { intervalMs: 500 },
    );
  };
  // A service with a profile starts only when it is asked for.
  const ours = Object.values(services).filter(
    ({ image, profiles }) => image === 'topickeep' && !profiles,
  );
  expect(ours).toHaveLength(5);
  await Promise.all(ours.map(up));

  expectExit(await runJson(['restore', '--coordinator', address, '--topic-prefix=dr.']), 0);
  await expectCopy(topic, `dr.${topic}`, { to: java.kafka(cluster.brokers) });
});
