import { retry, TopickeepError } from '@topickeep/runtime';

const REQUEST_TIMEOUT_MS = 10_000;
const MEDIA_TYPE = 'application/vnd.schemaregistry.v1+json';

export interface RegistryOptions {
  url: string;
  /** `user:password`, for basic authentication. The URL may hold it instead. */
  userInfo?: string;
  patienceMs: number;
}

/** The REST API of a Confluent-compatible schema registry. */
export class Registry {
  /** Without credentials, for messages. */
  readonly url: string;
  private readonly headers: Record<string, string> = { accept: MEDIA_TYPE };
  private readonly patienceMs: number;

  constructor({ url, userInfo, patienceMs }: RegistryOptions) {
    const parsed = URL.parse(url);
    if (!parsed || !/^https?:$/.test(parsed.protocol)) {
      throw new TopickeepError('usage', '--schema-registry is not an HTTP URL', {
        nextStep: 'Give it as http://host:8081.',
      });
    }
    const credentials =
      userInfo ?? (parsed.username && decodeURIComponent(`${parsed.username}:${parsed.password}`));
    if (credentials)
      this.headers.authorization = `Basic ${Buffer.from(credentials).toString('base64')}`;
    this.url = parsed.origin + parsed.pathname.replace(/\/+$/, '');
    this.patienceMs = patienceMs;
  }

  /** Undefined if the registry has no such thing. */
  async find<T>(path: string, signal?: AbortSignal): Promise<T | undefined> {
    try {
      return await this.call<T>('GET', path, undefined, signal);
    } catch (error) {
      if (error instanceof TopickeepError && error.kind === 'not-found') return undefined;
      throw error;
    }
  }

  call<T>(method: string, path: string, body?: object, signal?: AbortSignal): Promise<T> {
    return retry(() => this.callOnce<T>(method, path, body, signal), {
      patienceMs: this.patienceMs,
      signal,
    });
  }

  private async callOnce<T>(
    method: string,
    path: string,
    body?: object,
    signal?: AbortSignal,
  ): Promise<T> {
    const where = `The schema registry at ${this.url}`;
    const { status, text } = await fetch(this.url + path, {
      method,
      headers: body ? { ...this.headers, 'content-type': MEDIA_TYPE } : this.headers,
      body: body && JSON.stringify(body),
      signal: AbortSignal.any([
        AbortSignal.timeout(REQUEST_TIMEOUT_MS),
        ...(signal ? [signal] : []),
      ]),
    })
      .then(async (response) => ({ status: response.status, text: await response.text() }))
      .catch((error: Error) => {
        const reason = (error.cause as NodeJS.ErrnoException | undefined)?.code ?? error.name;
        throw new TopickeepError('unavailable', `${where} cannot be reached (${reason})`, {
          nextStep: 'Check --schema-registry.',
        });
      });
    const json = parseJson(text);
    if (status < 300 && json !== undefined) return json as T;
    const detail = String((json as { message?: unknown } | undefined)?.message ?? 'no JSON').slice(
      0,
      300,
    );
    const message = `${where} answered ${method} ${path} with HTTP ${status}`;
    if (status === 401 || status === 403)
      throw new TopickeepError('denied', message, {
        nextStep: 'Check --schema-registry-user-info and its rights.',
      });
    const kind =
      status === 404 ? 'not-found' : status >= 500 || status === 429 ? 'unavailable' : 'refused';
    throw new TopickeepError(kind, `${message} (${detail})`, {
      nextStep: 'Check that the URL is that of a Confluent-compatible API.',
    });
  }
}

/** A subject in a path. */
export function subjectPath(kind: 'subjects' | 'config' | 'mode', subject: string): string {
  return `/${kind}/${encodeURIComponent(subject)}`;
}

function parseJson(text: string): unknown {
  try {
    return text === '' ? {} : JSON.parse(text);
  } catch {
    return undefined;
  }
}
