import { once } from 'node:events';
import { Agent, createServer, request as send } from 'node:http';
import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer, text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';

export interface StoreRequest {
  method: string;
  /** Decoded, with the query. */
  url: string;
  /** A hook may change them, at the price of the signature. */
  headers: IncomingHttpHeaders;
}

export interface Fault {
  /** Answers with this S3 error, and does not ask the store. */
  status?: number;
  code?: string;
  /** The store acts, and the connection is cut before its answer. */
  loseAnswer?: boolean;
  /** The connection is cut after this much of the answer's body. */
  cutAfterBytes?: number;
  rewrite?(body: string): string;
}

/** Stands before an HTTP store, records what is asked, and injects faults. */
export class StoreProxy implements AsyncDisposable {
  /** A request waits for this, so it can also hold one back. */
  onRequest: (
    request: StoreRequest,
  ) => Fault | undefined | void | Promise<Fault | undefined | void> = () => {};
  readonly requests: StoreRequest[] = [];
  private readonly agent = new Agent({ keepAlive: true });
  private readonly store: string;
  private readonly server = createServer((request, response) => {
    this.serve(request, response).catch(() => response.destroy());
  });

  private constructor(store: string) {
    this.store = store;
  }

  static async start(endpoint: string): Promise<StoreProxy> {
    const proxy = new StoreProxy(endpoint);
    await once(proxy.server.listen(0, '127.0.0.1'), 'listening');
    return proxy;
  }

  get endpoint(): string {
    return `http://127.0.0.1:${(this.server.address() as AddressInfo).port}`;
  }

  /** For a command that is to go through the proxy. */
  get env(): Record<string, string> {
    return { AWS_ENDPOINT_URL: this.endpoint };
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.server.close().closeAllConnections();
    this.agent.destroy();
  }

  private async serve(incoming: IncomingMessage, response: ServerResponse): Promise<void> {
    const { method = '', url = '', headers } = incoming;
    const body = await buffer(incoming);
    const request = { method, url: decodeURIComponent(url), headers };
    this.requests.push(request);
    const fault = (await this.onRequest(request)) ?? {};
    if (fault.status) {
      const error = `<Error><Code>${fault.code ?? 'InternalError'}</Code></Error>`;
      return void response
        .writeHead(fault.status, { 'content-type': 'application/xml' })
        .end(error);
    }

    const outgoing = send(this.store, { method, path: url, headers, agent: this.agent });
    const [answer] = (await once(outgoing.on('error', () => {}).end(body), 'response')) as [
      IncomingMessage,
    ];
    const status = answer.statusCode ?? 500;
    if (fault.loseAnswer) return void (await buffer(answer), response.destroy());
    if (fault.rewrite)
      return void response.writeHead(status).end(fault.rewrite(await text(answer)));
    response.writeHead(status, answer.headers);
    if (fault.cutAfterBytes === undefined) return pipeline(answer, response);
    response.write((await buffer(answer)).subarray(0, fault.cutAfterBytes), () =>
      response.destroy(),
    );
  }
}
