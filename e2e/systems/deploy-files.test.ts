// Each file of deploy/ is read by the tool that it is for, which is also shown a broken one.
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { validate } from 'dockerfile-utils';
import { beforeAll, expect, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { installValidators } from '../src/servers/programs.ts';
import { freePort, startIsolated, tempDir } from '../src/shared.ts';
import { expectExit } from '../tests/support/archive.ts';
import { ROOT } from '../tests/support/released.ts';
import { fileWith } from './support/chart.ts';

const SERVICES = readdirSync(join(ROOT, 'deploy/kustomize/base'));
const read = (path) => readFileSync(join(ROOT, path), 'utf8');

let bin;
beforeAll(async () => void (bin = await installValidators()));
const start = (tool, ...args) => startIsolated([join(bin, tool), ...args]);
const run = (...args) => start(...args).exited;

async function expectChecked(text, [right, wrong], check) {
  expectExit(await check(fileWith(text)), 0);
  expect(text).toContain(right);
  expect((await check(fileWith(text.replace(right, wrong)))).status).not.toBe(0);
}

async function kustomize(folder) {
  const { stdout } = expectExit(await run('kustomize', 'build', folder), 0);
  await expectChecked(stdout, ['enableServiceLinks', 'enableLinks'], (file) =>
    run('python', join(bin, 'kubernetes-validate'), '--strict', file),
  );
  return parseAllDocuments(stdout).map((document) => document.toJS());
}

test.each(['backup', 'recovery'])(
  "the %s overlay builds, and fits Kubernetes' strict schemas",
  async (name) => {
    const objects = await kustomize(join(ROOT, 'deploy/kustomize/overlays', name));
    expect(objects.map(({ kind }) => kind)).toContain('Deployment');
  },
);

test("the component gives each workload its service's image, which the Dockerfile has a stage for", async () => {
  const folder = tempDir('kustomize');
  cpSync(join(ROOT, 'deploy/kustomize'), folder, { recursive: true });
  const own = {
    resources: SERVICES.map((name) => `base/${name}`),
    components: ['components/service-images'],
  };
  writeFileSync(join(folder, 'kustomization.yaml'), JSON.stringify(own));
  const containers = (await kustomize(folder)).flatMap(
    ({ spec }) => spec.template?.spec.containers ?? [],
  );
  const { version } = JSON.parse(read('package.json'));
  expect(containers.map(({ name, image }) => `${name} ${image}`).sort()).toEqual(
    SERVICES.map((name) => `${name} topickeep-${name}:${version}`),
  );
  expect(SERVICES).toHaveLength(7);
  for (const name of SERVICES)
    expect(read('deploy/Dockerfile')).toContain(
      `AS ${name}\nCOPY --from=source /source/services/${name}/dist /app\n`,
    );
});

test('the Dockerfile is well formed', () => {
  expect(validate(read('deploy/Dockerfile'))).toEqual([]);
  expect(validate(read('deploy/Dockerfile').replace('WORKDIR', 'WORK'))).not.toEqual([]);
});

test('Compose reads the playground', () =>
  expectChecked(read('deploy/compose.yaml'), ['mem_limit', 'memory_limit'], (file) =>
    run('docker-compose', '--file', file, '--profile', 'import', 'config', '--quiet'),
  ));

test('actionlint passes the workflow', () =>
  expectChecked(read('.github/workflows/ci.yaml'), ['runs-on', 'run-on'], (file) =>
    run('actionlint', file),
  ));

test("Prometheus loads the alerts, and runs each of the dashboard's queries", async () => {
  const address = `127.0.0.1:${await freePort()}`;
  const config = fileWith(
    JSON.stringify({ rule_files: [join(ROOT, 'deploy/monitoring/alerts.yaml')] }),
  );
  await using prometheus = start(
    'prometheus',
    `--web.listen-address=${address}`,
    `--config.file=${config}`,
  );
  const get = async (path) => (await fetch(`http://${address}/api/v1/${path}`)).json();
  await prometheus.until('Prometheus', async () => (await fetch(`http://${address}/-/ready`)).ok);

  const rules = (await get('rules')).data.groups.flatMap((group) => group.rules);
  expect(rules).toHaveLength(read('deploy/monitoring/alerts.yaml').match(/- alert:/g).length);
  const queries = JSON.parse(read('deploy/monitoring/dashboard.json'))
    .panels.flatMap(({ targets = [] }) => targets)
    .map(({ expr }) => expr.replaceAll('$__rate_interval', '5m'));
  expect(queries.length).toBeGreaterThan(5);
  const statusOf = async (query) => (await get(`query?${new URLSearchParams({ query })}`)).status;
  for (const query of queries) expect(await statusOf(query), query).toBe('success');
  expect(await statusOf('rate(up)')).toBe('error');
});
