// These tests fail if the private modules of kafkajs that we use ever move.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { silentLogger } from '@topickeep/runtime';
import { expect, onTestFinished, test, vi } from 'vitest';
import { partitionForKey } from '../log/partitioner.ts';
import { heartbeatApi } from '../protocol/kafkajs-apis.ts';
import { WireWriter } from '../protocol/wire.ts';
import { parseAddress } from './address.ts';
import { Connection } from './connection.ts';

const request = { groupId: 'g', memberId: 'm', groupGenerationId: 1 };

/** Connects to a fake broker that knows ApiVersions and Heartbeat. `answer` sends heartbeats. */
async function connectToFake(answer = (socket, frame) => socket.write(frame)) {
  const seen = [];
  const server = createServer((socket) =>
    socket
      .on('error', () => {})
      .on('data', (bytes) => {
        seen.push(bytes.readInt16BE(4));
        const out = new WireWriter(false).int32(0).int32(bytes.readInt32BE(8));
        if (seen.length > 1) out.int32(0).int16(27);
        else
          out
            .int16(0)
            .array(
              [
                [18, 0, 2],
                [12, 0, 4],
              ],
              (api) => api.forEach((n) => out.int16(n)),
            )
            .int32(0);
        const frame = Buffer.concat(out.finish());
        frame.writeInt32BE(frame.length - 4);
        return seen.length > 1 ? answer(socket, frame) : socket.write(frame);
      }),
  ).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const settings = { brokers: [], log: silentLogger, clientLog: silentLogger, patienceMs: 0 };
  const connection = new Connection({ host: '127.0.0.1', port: server.address().port }, settings);
  onTestFinished(() => void (connection.close(), server.close()));
  await connection.ready;
  return { connection, seen };
}

test("an error code comes back as data, and the idle queue's timer stays off", async () => {
  const { connection } = await connectToFake();
  expect(await connection.send(heartbeatApi, request)).toMatchObject({ errorCode: 27 });
  expect(connection.inner.requestQueue.throttleCheckTimeoutId).toBeNull();
});

test('throttled time does not count as silence, for a request that waits or one in flight', async () => {
  let answered = 0;
  const { connection } = await connectToFake((socket, frame) => {
    if (++answered > 1)
      return void (
        connection.throttle.impose(600, 'Produce'),
        setTimeout(() => socket.write(frame), 600)
      );
    frame.writeInt32BE(600, 8);
    socket.write(frame);
  });
  await connection.send(heartbeatApi, request);
  const throttledAt = Date.now();
  const beforeWrite = vi.fn(() => Date.now() - throttledAt);
  await connection.send(heartbeatApi, request, { timeoutMs: 400, beforeWrite });
  expect(beforeWrite.mock.results[0].value).toBeGreaterThan(500);
  expect(connection.usable).toBe(true);
});

test('a response that stops half way ends the connection for good', async () => {
  const { connection } = await connectToFake((socket, frame) => socket.write(frame.subarray(0, 6)));
  await expect(connection.send(heartbeatApi, request, { timeoutMs: 50 })).rejects.toMatchObject({
    kind: 'unavailable',
  });
  expect(connection.usable).toBe(false);
});

test('a request that is withheld at the last moment never reaches the broker', async () => {
  const { connection, seen } = await connectToFake();
  const write = vi.spyOn(connection.socket, 'write');
  const beforeWrite = () => {
    throw new Error('too late');
  };
  await expect(connection.send(heartbeatApi, request, { beforeWrite })).rejects.toThrow('too late');
  expect(write).not.toHaveBeenCalled();
  expect(seen).toEqual([18]);
});

test("keys land where Java's murmur2 puts them", () => {
  // The hashes of "21" and "foobar" in Kafka's own tests.
  expect(partitionForKey(Buffer.from('21'), 1000)).toBe((-973932308 & 0x7fffffff) % 1000);
  expect(partitionForKey(Buffer.from('foobar'), 1000)).toBe((-790332482 & 0x7fffffff) % 1000);
});

test('broker addresses', () => {
  expect(['a', 'SSL://a:1', '[::1]:2'].map(parseAddress)).toEqual([
    { host: 'a', port: 9092 },
    { host: 'a', port: 1 },
    { host: '::1', port: 2 },
  ]);
  expect(() => parseAddress('user:secret@a:1')).toThrow('"***@a:1" is not a broker address');
});
