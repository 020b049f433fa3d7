import { cpSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { BigtableTables } from '../src/client/bigtable-tables.ts';
import { startBigtable } from '../src/servers/bigtable.ts';
import { startIsolated, tempDir } from '../src/shared.ts';
import { expectExit } from '../tests/support/archive.ts';
import { encryptedTopic, WITH_SECRET } from '../tests/support/decrypting.ts';
import { personSchema } from '../tests/support/encrypting-client.ts';
import { jsonServer } from '../tests/support/http.ts';
import { sinkContract } from '../tests/support/sink-contract.ts';
import { tableCases } from './support/table-cases.ts';
import { tableSubject, TableTrial } from './support/table-trial.ts';

const ROOT = join(import.meta.dirname, '../..');

let server, system;
beforeAll(async () => {
  server = await startBigtable();
  system = { port: server.port, tables: new BigtableTables(server.port) };
});
afterAll(async () => {
  await system?.tables.close();
  await server?.stop();
});

sinkContract(() => tableSubject(system));
tableCases(() => system);

test('a table of ciphertext is written anew when its fields are to be decrypted', async () => {
  using encrypted = await encryptedTopic();
  const it = Object.assign(await TableTrial.of(system), { topic: encrypted.topic });
  const [value] = await encrypted.encrypt(personSchema(), [{ name: 'Ann', ssn: 'private-words' }]);
  await it.produce(['a', value]);
  const args = ['--create-tables', '--schema-registry', encrypted.registry.url];
  expectExit(await it.once(...args), 0);
  expect((await it.read()).a.ssn).not.toBe('private-words');
  const { findings } = expectExit(await it.once(...args, ...WITH_SECRET), 0);
  expect(findings).toMatchObject([{ kind: 'started-over' }]);
  expect(await it.read()).toEqual({ a: { name: 'Ann', ssn: 'private-words' } });
});

test('with the emulator, no metadata server is asked', async () => {
  let requests = 0;
  using metadata = await jsonServer(() => void requests++);
  const trial = await TableTrial.of(system);
  trial.env = {
    GCE_METADATA_HOST: new URL(metadata.url).host,
    METADATA_SERVER_DETECTION: 'assume-present',
  };
  await trial.produce(['a', { n: 1 }]);
  expect(expectExit(await trial.once('--create-tables'), 0).records).toBe(1);
  expect(requests).toBe(0);
});

test('a key file that is not a key is refused, and is not quoted', async () => {
  const file = join(tempDir('key'), 'key.json');
  writeFileSync(file, 'private-words');
  const result = await (await TableTrial.of(system)).once('--bigtable-key-file', file);
  expect(expectExit(result, 2).error.message).toBe(`${file} is not the key of a service account`);
  expect(JSON.stringify(result)).not.toContain('private-words');
});

test("without Google's client, its install command is named", async () => {
  const folder = tempDir('install');
  cpSync(join(ROOT, 'services/cli/dist'), folder, { recursive: true });
  mkdirSync(join(folder, 'node_modules'));
  for (const name of readdirSync(join(ROOT, 'node_modules')))
    if (name !== '@google-cloud')
      symlinkSync(join(ROOT, 'node_modules', name), join(folder, 'node_modules', name));
  const { args, options } = await TableTrial.of(system);
  const command = [process.execPath, join(folder, 'main.js'), 'export', '--once', ...args];
  const { stderr } = expectExit(await startIsolated(command, options).exited, 2);
  expect(stderr).toContain('npm install @google-cloud/bigtable@7');
});
