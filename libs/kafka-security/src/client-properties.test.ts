import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test, vi } from 'vitest';
import { readClientProperties } from './client-properties.ts';
import { createSasl } from './sasl.ts';

const folder = mkdtempSync(join(tmpdir(), 'topickeep-'));
afterAll(() => rmSync(folder, { recursive: true }));

function read(content) {
  writeFileSync(join(folder, 'client.properties'), content);
  return readClientProperties(join(folder, 'client.properties'));
}

const SCRAM = String.raw`bootstrap.servers=a:1, b:2
security.protocol=SASL_SSL
sasl.mechanism=SCRAM-SHA-512
sasl.jaas.config=org.apache.kafka.common.security.scram.ScramLoginModule required \
    username="backup" \
    password="p\\"a;s=s";
ssl.truststore.location=/etc/trust.jks
`;

test.each([
  ['as typed', SCRAM],
  ['with a BOM and CRLF', `\ufeff${SCRAM.replaceAll('\n', '\r\n')}`],
  ['with trailing spaces and no final newline', SCRAM.replaceAll('\n', '  \n').trimEnd()],
  ['in UTF-16', Buffer.from(`\ufeff${SCRAM}`, 'utf16le')],
])('a file %s', (_, content) => {
  expect(read(content)).toMatchObject({
    brokers: ['a:1', 'b:2'],
    tls: { truststore: { path: '/etc/trust.jks' }, skipHostNameCheck: false },
    sasl: { mechanism: 'SCRAM-SHA-512', username: 'backup', password: 'p"a;s=s' },
  });
});

test('secrets may be references, and may hold quotes', () => {
  vi.stubEnv('KAFKA_TEST_USER', 'backup');
  writeFileSync(join(folder, 'secrets'), 'password=a"b\n');
  const jaas = `PlainLoginModule required username="\${env:KAFKA_TEST_USER}" password="\${file:${folder}/secrets:password}";`;
  const { sasl } = read(
    `security.protocol=SASL_PLAINTEXT\nsasl.mechanism=PLAIN\nsasl.jaas.config=${jaas}`,
  );
  expect(sasl).toMatchObject({ username: 'backup', password: 'a"b' });
});

test('a mistake is named by its line, and the password is not shown', () => {
  expect(() => read(SCRAM.replace('"backup" \\', '"backup"'))).toThrow(
    /line 4: sasl.jaas.config cannot be read$/,
  );
  expect(() => read('\nsasl.mechanism=PLAIN')).toThrow(
    'line 2: sasl.mechanism has no effect without security.protocol',
  );
});

test('Kerberos is refused by name, also as the default mechanism', () => {
  expect(() => createSasl(read('security.protocol=SASL_SSL').sasl, [])).toThrow('Kerberos');
});
