import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { KafkaProxy, run, tempDir, unique, waitFor } from '../src/shared.ts';
import { Archive, exactly, expectExit, runJson, siteOf } from './support/archive.ts';
import { Authority, STORE_PASSWORD } from './support/certificates.ts';
import { jsonServer } from './support/http.ts';
import { MARK, PASSWORD, startSecuredCluster } from './support/secured-cluster.ts';
import { Deployment } from './support/services.ts';
import { startTlsFront } from './support/tls-front.ts';
import { expectCopy, findingsOf, newTopic, offsetsOfGroup, range } from './support/topics.ts';

let kafka, admin, ca, client;
beforeAll(async () => {
  kafka = await startSecuredCluster();
  ({ admin, ca } = kafka);
  client = ca.issue('admin');
});
afterAll(() => kafka?.stop());

const sasl = (mechanism, user = 'admin', password = PASSWORD) => [
  '--sasl-mechanism',
  mechanism,
  '--sasl-username',
  user,
  '--sasl-password',
  password,
];
const trust = () => ['--tls-ca', ca.cert];
const oauth = (password?) => [
  ...trust(),
  ...sasl('OAUTHBEARER', 'admin', password),
  '--sasl-token-endpoint',
  kafka.tokens.url,
];

function fileWith(text) {
  const path = `${tempDir()}/file`;
  writeFileSync(path, text);
  return path;
}

function storesFile(type) {
  const { keystore, truststore } = ca.javaStores('admin', type);
  const lines = Object.entries({ keystore, truststore }).map(
    ([name, path]) => `ssl.${name}.location=${path}\nssl.${name}.password=${STORE_PASSWORD}\n`,
  );
  return fileWith(`security.protocol=SSL\n${lines.join('')}`);
}

async function archiveAt(listener, args, label = 'topic') {
  const [topic, group] = [
    await newTopic({ cluster: admin, partitions: 2, count: 200, label }),
    unique(label),
  ];
  await admin.commitOffsets(group, [{ topic, partition: 1, offset: 7 }]);
  const archive = Object.assign(await Archive.of(topic), {
    from: kafka.at(listener),
    to: kafka.at(listener),
    args,
  });
  return { topic, group, archive };
}

test.each([
  ['mutual TLS', 'MUTUAL', () => [...trust(), '--tls-cert', client.cert, '--tls-key', client.key]],
  [
    "kafka-data-keep's mutual TLS",
    'MUTUAL',
    () => [
      '-kafka-mtls-auth',
      '-kafka-mtls-ca-cert-path',
      ca.cert,
      '-kafka-mtls-client-cert-path',
      client.cert,
      '-kafka-mtls-client-key-path',
      client.key,
    ],
  ],
  ['JKS stores', 'MUTUAL', () => ['--command-config', storesFile('JKS')]],
  ['PKCS#12 stores', 'MUTUAL', () => ['--command-config', storesFile('PKCS12')]],
  [
    'PLAIN',
    'SASL',
    () => [
      ...trust(),
      ...sasl('PLAIN').slice(0, 4),
      '--sasl-password-file',
      fileWith(`\ufeff${PASSWORD} \r\n`),
    ],
  ],
  [
    'SCRAM-SHA-256',
    'SASL',
    () => [
      ...trust(),
      ...sasl('scram-sha-256', 'admin', `\${file:${fileWith(`kafka=${PASSWORD}`)}:kafka}`),
    ],
  ],
  [
    'SCRAM-SHA-512 in client.properties',
    'SASL',
    () => [
      '--command-config',
      fileWith(
        `security.protocol=SASL_SSL\nsasl.mechanism=SCRAM-SHA-512\nssl.truststore.type=PEM\nssl.truststore.location=${ca.cert}\nsasl.jaas.config=org.apache.kafka.common.security.scram.ScramLoginModule required \\\n  username="admin" \\\n  password="${PASSWORD}";`,
      ),
    ],
  ],
  ['OAUTHBEARER', 'SASL', () => oauth()],
])('records and groups are backed up and restored over %s', async (_, listener, args) => {
  const { topic, group, archive } = await archiveAt(listener, args());
  await archive.backup();
  await archive.restore('--topic-prefix=copy.', '--group-prefix=copy.');
  await expectCopy(topic, `copy.${topic}`, { from: admin, to: admin });
  expect(await offsetsOfGroup(`copy.${group}`, admin)).toEqual([7]);
});

test('a long run survives re-authentication', async () => {
  const { topic, archive } = await archiveAt('SASL', oauth());
  await using backup = await archive.startBackup();
  const before = kafka.tokens.issued.length;
  await backup.until('sessions to be renewed', () => kafka.tokens.issued.length >= before + 4);
  await admin.generate(topic, { count: 10 });
  await backup.untilRead(210);
  expect(backup.output).not.toMatch(/WARN|ERROR/);
});

test('a renewed client certificate is picked up without a restart', async () => {
  const both = fileWith(readFileSync(ca.issue('nobody').both));
  const { archive } = await archiveAt('MUTUAL', [
    ...trust(),
    '--tls-cert',
    both,
    '--tls-key',
    both,
  ]);
  await using backup = archive.start(
    'backup',
    ...archive.backupArgs,
    '--metrics-port=0',
    '--max-file-age=200ms',
  );
  await backup.untilOutput(/No topic matches yet/);
  copyFileSync(client.both, both);
  await kafka.cluster.nodes[0].kill('SIGTERM');
  await kafka.cluster.nodes[0].restart();
  await backup.until('the records', async () => (await archive.records()).length === 200);
  expect(backup.output).toContain('Read the renewed TLS files');
});

describe('a mistake is named within seconds', () => {
  const own = (certificate) => [
    ...trust(),
    '--tls-cert',
    certificate.cert,
    '--tls-key',
    certificate.key,
  ];
  test.each([
    ['plain text to a TLS port', 'MUTUAL', () => [], /TLS/],
    ['TLS to a plain port', 'INTERNAL', trust, /plain text|does not speak TLS/],
    ['an unknown CA', 'MUTUAL', () => ['--tls'], /unknown CA/],
    ['a wrong host name', 'ELSEWHERE', trust, /elsewhere\.test, which is the wrong host name/],
    ['an expired broker', 'EXPIRED', trust, /its certificate has expired/],
    [
      'an expired client',
      'MUTUAL',
      () => own(ca.issue('old', { days: -1 })),
      /client certificate .* has expired/,
    ],
    ['no client certificate', 'MUTUAL', trust, /client certificate/],
    [
      'a client of another CA',
      'MUTUAL',
      () => own(new Authority('other').issue('admin')),
      /client certificate/,
    ],
    ['no SASL', 'SASL', trust, /needs SASL authentication/],
    [
      'a wrong password',
      'SASL',
      () => [...trust(), ...sasl('SCRAM-SHA-512', 'admin', `${MARK}-wrong`)],
      /password is wrong/,
    ],
    ['a wrong mechanism', 'OPEN', () => sasl('SCRAM-SHA-256'), /does not offer .* only PLAIN/],
    [
      'a wrong client secret',
      'SASL',
      () => oauth(`${MARK}-wrong`),
      /gave no token.*invalid_client/,
    ],
    [
      'Kerberos',
      'SASL',
      () => ['--command-config', fileWith('security.protocol=SASL_SSL\nsasl.mechanism=GSSAPI')],
      /Kerberos/,
    ],
  ])('%s', async (_, listener, args, pattern) => {
    const line = [
      'backup',
      '--once',
      '--store',
      tempDir(),
      '--brokers',
      kafka.at(listener),
      '--log-level=debug',
      '--kgo-log-level=debug',
    ];
    const result = await runJson([...line, ...args()], { timeoutMs: 15_000 });
    expect(`${result.error.message} ${result.error.nextStep}`).toMatch(pattern);
    expect(result.exit).not.toBe(0);
    expect(JSON.stringify(result)).not.toContain(MARK);
  });
});

test('MSK IAM sends a signed URL as its token', async () => {
  // The broker cannot check AWS's signature, so this ends at its refusal.
  await using proxy = await KafkaProxy.start(kafka.at('BEARER'));
  let token;
  proxy.onRequest = ({ bytes }) => {
    token ??= /auth=Bearer ([\w-]+)/.exec(String(bytes))?.[1];
    return token && 'cut';
  };
  await using front = await startTlsFront(proxy.brokers, ca.issue('front'));
  const archive = Object.assign(await Archive.of('any'), {
    from: front.address,
    options: { env: { AWS_REGION: 'eu-west-2' } },
  });
  await using backup = archive.start(
    'backup',
    '--once',
    ...archive.backupArgs,
    ...trust(),
    '--sasl-mechanism=AWS_MSK_IAM',
  );
  await backup.until('the token', () => token);

  const url = new URL(Buffer.from(token, 'base64url').toString());
  expect(url.host).toBe('kafka.eu-west-2.amazonaws.com');
  expect(Object.fromEntries(url.searchParams)).toMatchObject({
    Action: 'kafka-cluster:Connect',
    'X-Amz-Credential': expect.stringMatching(/^local-identity\//),
    'X-Amz-Signature': expect.any(String),
  });
});

describe('on a broker that denies all else', () => {
  /** The table of least ACLs in docs/security.md, for topics and groups that start with `prefix`. */
  function publishedAcls(service, user, prefix) {
    const page = readFileSync(new URL('../../docs/security.md', import.meta.url), 'utf8');
    const rows = page.split('\n').map((line) => line.split('|').map((cell) => cell.trim()));
    const own = rows.filter(
      ([, name, , operations]) =>
        name === `\`${service}\`` && /^[A-Z]\w+(, \w+)*$/.test(operations ?? ''),
    );
    expect(own).not.toEqual([]);
    return own.flatMap(([, , resource, operations]) => {
      const [, type, name] = /(topic|group|cluster)s?(?: `(.+)`)?/i.exec(resource);
      const pattern =
        type === 'cluster'
          ? 'LITERAL kafka-cluster'
          : name
            ? `LITERAL ${name}`
            : `PREFIXED ${prefix}`;
      return operations
        .split(', ')
        .map(
          (operation) =>
            `User:${user} ${operation.replace(/\B[A-Z]/g, '_$&').toUpperCase()} ${type.toUpperCase()} ${pattern}`,
        );
    });
  }

  test('each service works with the published ACLs alone, and ACLs come back under the prefixes', async () => {
    const { topic, group, archive } = await archiveAt('OPEN', [], 'least');
    archive.group = 'topickeep';
    await admin.createAcls([
      `User:app READ TOPIC LITERAL ${topic}`,
      `User:app READ GROUP LITERAL ${group}`,
    ]);
    const users = {
      archiver: 'archiver',
      'group-offsets': 'groups',
      planner: 'planner',
      restorer: 'restorer',
      coordinator: 'coordinator',
      exporter: 'exporter',
    };
    for (const [service, user] of Object.entries(users))
      await admin.createAcls(publishedAcls(service, user, 'least'));

    await using services = await Deployment.on(archive, kafka.at('OPEN'));
    const serve = (name, ...args) => services.serve(name, ...sasl('PLAIN', users[name]), ...args);
    await serve('coordinator');
    const lake = tempDir('lake');
    await Promise.all([
      serve('archiver', '--max-file-age=200ms'),
      serve('group-offsets', '--groups-regex=^least'),
      serve('planner'),
      serve('restorer'),
      serve(
        'exporter',
        '--store',
        lake,
        '--topics-regex',
        topic,
        '--format=raw',
        '--value-format=bytes',
        '--max-file-age=1ms',
      ),
    ]);
    await waitFor(
      'the backup',
      async () =>
        (await archive.records()).length === 200 &&
        (await archive.bucket.keys('kafka/@groups')).length > 0,
    );
    await waitFor(
      'the export',
      async () => String(await offsetsOfGroup('topickeep-export', admin)) === '100,100',
    );

    const result = expectExit(
      await services.client('restore', '--topic-prefix=least.', '--group-prefix=least.'),
      0,
    );
    expect(result.findings).toEqual([]);
    await expectCopy(topic, `least.${topic}`, { from: admin, to: admin });
    expect(await offsetsOfGroup(`least.${group}`, admin)).toEqual([7]);
    expectExit(await services.client('status'), 0);
    expect(services.children.map(({ output }) => output).join('')).not.toMatch(/WARN|ERROR/);

    archive.args = sasl('PLAIN');
    await archive.restore('--acls', '--rename', `${topic}=renamed`, '--group-prefix=dr.');
    expect(await admin.listAcls()).toEqual(
      expect.arrayContaining([
        'User:app READ TOPIC LITERAL renamed',
        `User:app READ GROUP LITERAL dr.${group}`,
      ]),
    );
  });

  test('a forbidden topic fails alone, with the operation and the resource named', async () => {
    const { topic, archive } = await archiveAt('OPEN', sasl('PLAIN', 'half'), 'half');
    const forbidden = await newTopic({ cluster: admin, count: 5, label: 'half' });
    archive.topics.push(forbidden);
    await admin.createAcls([
      `User:half READ TOPIC LITERAL ${topic}`,
      'User:half DESCRIBE TOPIC PREFIXED half',
      'User:half DESCRIBE_CONFIGS TOPIC PREFIXED half',
    ]);

    const { findings } = expectExit(await archive.tryBackup(), 3);
    expect(findings).toMatchObject([
      { topic: forbidden, nextStep: expect.stringContaining(`Read on topic ${forbidden}`) },
    ]);
    expect(await archive.offsets(`${topic}/0`)).toEqual(range(0, 100));

    const only = ['--topics-regex', exactly(topic), '--topic-prefix=half.', '--no-groups'];
    expect((await archive.tryRestore(...only)).error.nextStep).toMatch(
      /(Create|Describe) on topic half\./,
    );
    await admin.createAcls(
      ['CREATE', 'READ', 'WRITE'].map((operation) => `User:half ${operation} TOPIC PREFIXED half.`),
    );
    expect(findingsOf(await archive.restore(...only), 'no-control-topic')).toHaveLength(1);
    expect(await archive.restore(...only)).toMatchObject({ records: 0 });
    await expectCopy(topic, `half.${topic}`, { from: admin, to: admin });
  });
});

test('marked secrets and record contents are in no log, trace, profile route, topic or object', async () => {
  const { topic, archive } = await archiveAt('SASL', []);
  await admin.produce(topic, [{ key: `${MARK}-key`, value: `${MARK}-value` }]);
  const exported = [];
  using collector = await jsonServer((_, body) => void exported.push(body));
  const key = Buffer.from(`${MARK}`.padEnd(32, '!')).toString('base64');
  await using services = await Deployment.on(archive, kafka.at('SASL'));
  services.env = {
    OTEL_EXPORTER_OTLP_ENDPOINT: collector.url,
    OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json',
    OTEL_BSP_SCHEDULE_DELAY: '50',
    AWS_SESSION_TOKEN: undefined,
    TOPICKEEP_GRPC_TOKEN: `${MARK}-grpc-token`,
    LOG_LEVEL: 'debug',
    KGO_LOG_LEVEL: 'debug',
  };
  const registry = collector.url.replace('//', `//user:${MARK}@`);
  const all = await services.serve(
    'all',
    ...oauth(),
    '--encryption-key-file',
    fileWith(key),
    `--schema-registry=${registry}`,
    '--enable-pprof',
    '--pprof-port=0',
    '--max-file-age=200ms',
  );
  await all.until('the backup', async () => (await archive.segments()).length >= 2);

  const outputs = [
    await services.client('restore', '--topic-prefix=marked.'),
    await services.client('status'),
    await services.client('status', `--grpc-token=${MARK}-wrong-token`),
    await services.client('jobs list'),
    await runJson(['ls', '--store', archive.url], {
      env: { AWS_SECRET_ACCESS_KEY: MARK, LOG_LEVEL: 'debug' },
    }),
    await run(['restore', '--help'], { env: { TOPICKEEP_SASL_PASSWORD: MARK } }),
    await run(['restore', '--sasl-password', 'two', MARK]),
    await run(['restore', `--sasl-pasword=${MARK}`]),
    await run(['ls', '--config', fileWith(`sasl-password: "${MARK}\nstore: x`)]),
    await run(['ls', '--store', `s3://user:${MARK}@bucket`]),
    await run(['ls', '--store', 'az://container'], {
      env: { AZURE_STORAGE_CONNECTION_STRING: `AccountKey=${MARK}` },
    }),
    await run([
      'backup',
      '--store',
      tempDir(),
      '--command-config',
      fileWith(`security.protocol=SASL_SSL\nsasl.jaas.config=broken password="${MARK}`),
      '--metrics-port=0',
    ]),
  ];
  for (const route of ['cmdline', 'heap'])
    outputs.push(await (await fetch(`${siteOf(all, 'profiles')}/debug/pprof/${route}`)).text());
  for (const own of (await admin.listTopics()).filter((name) => name.startsWith('__topickeep'))) {
    outputs.push(
      (await admin.consume(own)).map(({ key, value, headers }) => [key, value, headers].join()),
    );
  }
  for (const object of await archive.bucket.keys())
    outputs.push(String(await archive.bucket.get(object)));
  await all.stop();

  const everything = JSON.stringify([outputs, exported, all.output]);
  expect(exported.join()).toContain('store put');
  for (const secret of [MARK, key, ...kafka.tokens.issued])
    expect(everything.split(secret)[1]?.slice(0, 200)).toBeUndefined();
});
