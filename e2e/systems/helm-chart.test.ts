import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { flagOf, parseInvocation } from '@topickeep/config';
import { beforeAll, expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
// eslint-disable-next-line @nx/enforce-module-boundaries -- No command prints the options that it resolved.
import { COMMANDS } from '../../services/cli/src/commands/index.ts';
import { installValidators } from '../src/servers/programs.ts';
import { startIsolated, tempDir } from '../src/shared.ts';
import { expectExit } from '../tests/support/archive.ts';
import { ROOT } from '../tests/support/released.ts';
import { CHART, fileWith, helm, LEAST, objectsIn, render, SECURED } from './support/chart.ts';
import { variablesOf, workloadsIn } from './support/chart.ts';

const EXPORTER = { exporter: { enabled: true, lake: 's3://my-bucket/lake' } };
const IMPORTER = { importer: { enabled: true, from: 'postgres://reader@db:5432/shop' } };
const EVERYTHING = {
  ...SECURED,
  ...EXPORTER,
  ...IMPORTER,
  restores: true,
  secretFiles: ['kafka-client'],
  image: {
    repository: 'example.com/topickeep',
    tag: '1.0',
    pullSecrets: ['pull'],
    perService: true,
  },
  spool: { size: '10Gi', storageClass: 'fast' },
  ui: { enabled: true, expose: true },
  serviceAccount: { annotations: { role: '123' } },
  env: [{ name: 'AWS_REGION', value: 'eu-west-1' }],
  volumes: [{ name: 'more', emptyDir: {} }],
  volumeMounts: [{ name: 'more', mountPath: '/more' }],
  podLabels: { team: 'true' },
  podAnnotations: { note: 'a: b' },
  nodeSelector: { zone: '1' },
  tolerations: [{ key: 'kafka', operator: 'Exists' }],
};

let bin;
beforeAll(async () => void (bin = await installValidators()));
const run = (tool, ...args) => startIsolated([join(bin, tool), ...args]).exited;
const validate = (text) =>
  run('python', join(bin, 'kubernetes-validate'), '--strict', fileWith(text));

/** What the container's command makes of its arguments, variables and config file. */
function invocationOf(objects, entry) {
  const program = { version: '', commands: COMMANDS };
  return parseInvocation(program, entry.container.args, variablesOf(objects, entry));
}

test.each([
  ['the defaults', {}, 'all check'],
  ['all in one', EVERYTHING, 'all check exporter importer'],
  [
    'services',
    { ...EVERYTHING, mode: 'services' },
    'archiver check coordinator exporter group-offsets importer planner restorer',
  ],
  ['a recovery', { ...SECURED, mode: 'recovery' }, 'coordinator group-offsets planner restorer'],
])(
  "%s: the chart fits Kubernetes' strict schemas, and each command its options",
  async (_, values, names) => {
    expectExit(await helm(['lint', '--strict'], { ...LEAST, ...values }), 0);
    const objects = await render(values);
    const text = objects.map((one) => JSON.stringify(one)).join('\n---\n');
    expectExit(await validate(text), 0);
    expect((await validate(text.replace('enableServiceLinks', 'enableLinks'))).status).not.toBe(0);
    expect(objects.map(({ kind }) => kind)).not.toContain('Secret');

    const workloads = workloadsIn(objects);
    expect(Object.keys(workloads).sort().join(' ')).toBe(names);
    for (const [name, entry] of Object.entries(workloads)) {
      const { values: parsed, warnings } = await invocationOf(objects, entry);
      expect(warnings).toEqual([]);
      const places = { exporter: EXPORTER.exporter.lake, importer: IMPORTER.importer.from };
      expect(parsed.store ?? parsed.from).toBe(places[name] ?? LEAST.store);
      const own = values.image && !['all', 'check'].includes(name) ? `-${name}` : '';
      expect(entry.container.image).toContain(`topickeep${own}:`);
    }
    for (const { spec } of objects.filter(({ kind }) => kind === 'Service')) {
      const { pod } = workloads[spec.selector['app.kubernetes.io/component']];
      expect(pod.metadata.labels).toMatchObject(spec.selector);
    }
  },
);

test('an exporter with a record sink is given no store', async () => {
  const to = 'elasticsearch+https://search:9200';
  const objects = await render({ ...SECURED, mode: 'services', exporter: { enabled: true, to } });
  const { values } = await invocationOf(objects, workloadsIn(objects).exporter);
  expect([values.to, values.store]).toEqual([to, undefined]);
});

test("an importer does not take a restore's options for its own", async () => {
  const importer = { ...IMPORTER.importer, options: { 'incrementing-column': 'id' } };
  const objects = await render({ importer, options: { 'topic-prefix': 'restored.' } });
  const { values } = await invocationOf(objects, workloadsIn(objects).importer);
  expect(values).toMatchObject({ incrementingColumn: 'id', topicPrefix: '' });
});

test.each([
  ['backup', 'services'],
  ['recovery', 'recovery'],
])(
  'the %s overlay and the mode %s agree, as do their exporters and importers',
  async (overlay, mode) => {
    const folder = tempDir('kustomize');
    cpSync(join(ROOT, 'deploy/kustomize'), folder, { recursive: true });
    const file = join(folder, 'overlays', overlay, 'kustomization.yaml');
    const own = parse(readFileSync(file, 'utf8'));
    own.resources.push('../../base/exporter', '../../base/importer');
    const literals = [`TOPICKEEP_FROM=${IMPORTER.importer.from}`];
    own.configMapGenerator.push({ name: 'topickeep-importer', literals });
    own.configMapGenerator[0].literals.push(`LAKE=${EXPORTER.exporter.lake}`);
    writeFileSync(file, stringify(own));
    const built = expectExit(await run('kustomize', 'build', join(file, '..')), 0);

    const essence = async (objects) => {
      const found = {};
      for (const [name, entry] of Object.entries(workloadsIn(objects))) {
        const { workload, pod, container } = entry;
        const { values } = await invocationOf(objects, entry);
        found[name] = {
          ...workload,
          metadata: workload.metadata.name,
          spec: { ...workload.spec, selector: undefined, template: undefined },
          pod: [pod.spec.securityContext, pod.spec.enableServiceLinks],
          annotations: { ...pod.metadata.annotations, 'checksum/config': undefined },
          secrets: [pod.spec.volumes.filter(({ secret }) => secret), container.envFrom.at(-1)],
          // The chart gives the options in a file, and kustomize as variables.
          container: {
            ...container,
            env: undefined,
            envFrom: undefined,
            imagePullPolicy: undefined,
            volumeMounts: container.volumeMounts.filter((mount) => mount.name !== 'config'),
          },
          values: { ...values, config: undefined },
        };
      }
      const services = objects.filter(({ kind }) => kind === 'Service');
      const ports = services.map(({ metadata, spec }) => [
        metadata.name,
        [spec.clusterIP, spec.ports],
      ]);
      return { found, services: Object.fromEntries(ports) };
    };
    const chart = await essence(
      await render({ ...SECURED, ...EXPORTER, ...IMPORTER, mode, check: { enabled: false } }),
    );
    expect(Object.keys(chart.found).length).toBeGreaterThan(3);
    expect(chart).toEqual(await essence(objectsIn(built.stdout)));
  },
);

test("the chart's version is the package's", () => {
  const { version } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  const chart = parse(readFileSync(join(CHART, 'Chart.yaml'), 'utf8'));
  expect(chart).toMatchObject({ version, appVersion: version });
});

test("users' values reach the command as they were written", async () => {
  const text = `^a: "b" 'c' #d \\. {{ .Release.Name }} $(HOME) <&>\n---\nkind: Secret$`;
  const objects = await render({
    ...EXPORTER,
    brokers: ['a:9092', 'b:9092'],
    options: {
      'topics-regex': text,
      'group-id': '007',
      'min-file-size': 52_428_800,
      'topic-rules': [{ 'topics-regex': '^audit', 'max-file-age': '1m' }],
    },
    allInOne: { options: { 'log-format': 'text' } },
    podAnnotations: { note: text },
  });
  const { all, check, exporter } = workloadsIn(objects);
  expect((await invocationOf(objects, all)).values).toMatchObject({
    brokers: ['a:9092', 'b:9092'],
    topicsRegex: text,
    groupId: '007',
    minFileSize: 52_428_800,
    topicRules: [{ topicsRegex: '^audit', maxFileAge: 60_000 }],
    logFormat: 'text',
    listen: '127.0.0.1:7070',
  });
  expect((await invocationOf(objects, check)).values.topicsRegex).toBe(text);
  expect((await invocationOf(objects, exporter)).values.groupId).not.toBe('007');
  expect(all.pod.metadata.annotations.note).toBe(text);
});

const SECRET_FLAGS = new Set(
  COMMANDS.flatMap(({ options }) =>
    Object.entries(options).flatMap(([name, option]) =>
      option.secret ? flagOf(name, option) : [],
    ),
  ),
);

test.each([
  [{ stor: 's3://b' }, /stor/],
  [{ check: { maxage: '1m' } }, /maxage/],
  [{ check: { maxAge: 15 } }, /maxAge/],
  [{ check: { schedule: 'often' } }, /schedule/],
  [{ mode: 'backup' }, /mode/],
  [{ coordinator: { replicas: 2 } }, /replicas/],
  [{ store: '' }, /Set `store`/],
  [{ store: 'my-bucket/kafka' }, /store/],
  [{ store: '/archive' }, /is a folder/],
  [{ brokers: [] }, /Set `brokers`/],
  [{ mode: 'services' }, /needs TLS and a token/],
  [{ ui: { enabled: true, expose: true } }, /needs TLS and a token/],
  [{ exporter: { enabled: true, lake: `${LEAST.store}/` } }, /exporter.lake/],
  [{ exporter: { ...EXPORTER.exporter, to: 'lambda://orders' } }, /either/],
  [{ exporter: { enabled: true, lake: 'ftps://me:hunter2@files/lake' } }, /is a secret/],
  [{ importer: { enabled: true } }, /Set `importer.from`/],
  [{ importer: { from: 'postgres://me:a/hunter2@db/shop' } }, /is a secret/],
  [{ importer: { from: 'mysql://db/shop?password=hunter2' } }, /is a secret/],
  [{ options: { 'topics-regex': '' } }, /topics-regex/],
  [{ options: { saslPassword: 'hunter2' } }, /saslPassword/],
  [{ archiver: { options: { store: 's3://other' } } }, /sets the option store itself/],
  [{ env: [{ name: 'AWS_SECRET_ACCESS_KEY', value: 'hunter2' }] }, /seems to be a secret/],
  [{ alerts: { skip: ['Topickeep'] } }, /skip/],
  [{ fullnameOverride: 'a'.repeat(38) }, /at most 37/],
  ...[...SECRET_FLAGS].map((flag) => [{ options: { [flag]: 'hunter2' } }, /is a secret/]),
])('the chart refuses %j', async (values, cause) => {
  const { stderr } = expectExit(await helm(['template', 'topickeep'], { ...LEAST, ...values }), 1);
  expect(stderr).toMatch(cause);
  expect(stderr).not.toContain('hunter2');
});

test.each([
  [
    { ui: { enabled: true } },
    /exec statefulset\/prod-topickeep-all -- topickeep status[^]*cronjob\/prod-topickeep-check[^]*port-forward/,
  ],
  [
    { ...SECURED, mode: 'recovery' },
    /exec deployment\/prod-topickeep-coordinator -- topickeep restore --dry-run/,
  ],
  [{ ...SECURED, mode: 'services', image: { perService: true } }, /no `topickeep` command/],
])('the notes for %j give the next steps', async (values, steps) => {
  const installed = await helm(['install', '--dry-run=client', 'prod'], { ...LEAST, ...values });
  expect(expectExit(installed, 0).stdout.split('NOTES:')[1]).toMatch(steps);
});
