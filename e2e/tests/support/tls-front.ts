import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { pipeline } from 'node:stream';
import { createServer } from 'node:tls';

/** Puts TLS before a plain loopback port. */
export async function startTlsFront(address, { cert, key }) {
  const server = createServer({ cert: readFileSync(cert), key: readFileSync(key) }, (client) => {
    pipeline(client, connect(Number(address.split(':')[1]), '127.0.0.1'), client, () => {});
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { address: `127.0.0.1:${server.address().port}`, [Symbol.dispose]: () => server.close() };
}
