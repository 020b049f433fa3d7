import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';

/** A loopback server. `answer(request, body)` gives a JSON value, or a `Reply`. */
export async function jsonServer(answer) {
  const server = createServer(async (request, response) => {
    const result = await answer(request, await text(request));
    const { status, body } = result instanceof Reply ? result : new Reply(200, result ?? {});
    response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const close = () => server.close().closeAllConnections();
  return { url: `http://127.0.0.1:${server.address().port}`, close, [Symbol.dispose]: close };
}

export class Reply {
  constructor(status, body) {
    Object.assign(this, { status, body });
  }
}
