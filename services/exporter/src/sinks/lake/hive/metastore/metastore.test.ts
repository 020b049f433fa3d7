// These are the answers of metastores that are older or less well than the real one of the tests.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { Connection } from './connection.ts';
import { Metastore } from './metastore.ts';
import { decodeMessage, encodeCall, string, stringMap, struct } from './thrift.ts';

const { signal } = new AbortController();
const [REPLY, EXCEPTION] = [2, 3];

/** `answer(method)` gives the message's type and its fields, or nothing to hang up. */
async function metastoreOf(answer) {
  const server = createServer((socket) => {
    socket.setNoDelay().on('data', async (bytes) => {
      const { name } = decodeMessage(bytes);
      const [type, fields] = name === 'set_ugi' ? [REPLY, {}] : (answer(name) ?? []);
      if (!type) return socket.destroy();
      const reply = encodeCall(name, struct(fields)).fill(type, 3, 4);
      for (const byte of reply) await new Promise((done) => socket.write(Buffer.of(byte), done));
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const connection = new Connection([{ host: '127.0.0.1', port: server.address().port }], 'etl');
  onTestFinished(() => (connection.close(), void server.close()));
  return new Metastore(connection, 'db');
}

test('a metastore without get_table_req is asked in the older way', async () => {
  const metastore = await metastoreOf((method) =>
    method === 'get_table'
      ? [REPLY, { 0: struct({ 9: stringMap({ a: 'é' }) }) }]
      : [EXCEPTION, { 1: string(`Invalid method name: '${method}'`) }],
  );
  expect((await metastore.table('t', signal)).parameters).toEqual({ a: 'é' });
});

test.each([
  ['Could not get a connection', 'unavailable'],
  ['AccessControlException: Permission denied', 'denied'],
  ['No FileSystem for scheme "s3a"', 'refused'],
])('the MetaException "%s" is %s', async (said, kind) => {
  const metastore = await metastoreOf(() => [REPLY, { 3: struct({ 1: string(said) }) }]);
  await expect(metastore.createTable(struct({}), signal)).rejects.toMatchObject({ kind });
});

test('a connection that is closed without an answer is made again', async () => {
  let calls = 0;
  const metastore = await metastoreOf(() => (calls++ > 0 ? [REPLY, { 2: struct({}) }] : undefined));
  await expect(metastore.table('t', signal)).rejects.toMatchObject({ kind: 'unavailable' });
  expect(await metastore.table('t', signal)).toBeUndefined();
});

test("the refusal of a partition does not quote the partition's values", async () => {
  const said = string('Invalid partition ssn=private');
  const metastore = await metastoreOf(() => [REPLY, { 1: struct({ 1: said }) }]);
  await expect(metastore.addPartitions('t', [], signal)).rejects.toMatchObject({
    message: 'The Hive metastore turned down add_partitions_req',
  });
});
