import { unescape } from 'node:querystring';
import { retry, TopickeepError, undefinedOn } from '@topickeep/runtime';
import { CHECK_URL, RegistryError, type Answer } from './registry-error.ts';
import { contextOf, parseContext } from './subject-names.ts';

const REQUEST_TIMEOUT_MS = 10_000;
const MEDIA_TYPE = 'application/vnd.schemaregistry.v1+json';

export interface RegistryOptions {
  url: string;
  /** The `user:password` for basic authentication. The URL may hold them instead. */
  userInfo?: string;
  patienceMs: number;
}

/** The REST API of a Confluent-compatible schema registry. */
export class Registry {
  /** The URL without credentials, which is safe for messages. */
  readonly url: string;
  /** The context of a URL that ends in `/contexts/<name>`, for unqualified subjects and ids. */
  readonly context: string | undefined;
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
    const context = /\/contexts\/([^/]+)$/.exec(this.url)?.[1];
    this.context = context && parseContext(unescape(context));
    this.patienceMs = patienceMs;
  }

  /** Whether a qualified subject is in the context of the URL, if that has one. */
  reaches(subject: string): boolean {
    return !this.context || contextOf(subject) === this.context;
  }

  /** Gets a path, or returns undefined if the registry answers 404. */
  find<T>(path: string, signal?: AbortSignal): Promise<T | undefined> {
    return undefinedOn(this.call<T>('GET', path, undefined, signal), 'not-found');
  }

  /** Gets pages until nothing is new: registries may cut lists silently, or ignore `offset`. */
  async list<T>(path: string, signal?: AbortSignal): Promise<T[]> {
    const items = new Map<string, T>();
    for (let before = -1; items.size > before;) {
      before = items.size;
      const paged =
        before === 0 ? path : `${path}${path.includes('?') ? '&' : '?'}offset=${before}`;
      const page = await this.call<T[]>('GET', paged, undefined, signal);
      if (!Array.isArray(page)) {
        const message = `The schema registry at ${this.url} answered GET ${paged} with no list`;
        throw new TopickeepError('refused', message, CHECK_URL);
      }
      for (const item of page) items.set(JSON.stringify(item), item);
    }
    return [...items.values()];
  }

  call<T>(method: string, path: string, body?: object, signal?: AbortSignal): Promise<T> {
    const attempt = async (): Promise<T> => {
      const answer = await this.send(method, path, body && JSON.stringify(body), signal);
      if (answer.status < 300 && answer.json !== undefined) return answer.json as T;
      throw new RegistryError(
        `The schema registry at ${this.url} answered ${method} ${path}`,
        answer,
      );
    };
    return retry(attempt, { patienceMs: this.patienceMs, signal });
  }

  /** Makes one attempt, and returns the answer whatever its status. */
  send(method: string, path: string, body?: string, signal?: AbortSignal): Promise<Answer> {
    return fetch(this.url + path, {
      method,
      headers: body ? { ...this.headers, 'content-type': MEDIA_TYPE } : this.headers,
      body,
      signal: AbortSignal.any([
        AbortSignal.timeout(REQUEST_TIMEOUT_MS),
        ...(signal ? [signal] : []),
      ]),
    })
      .then(async (response) => ({
        status: response.status,
        json: parseJson(await response.text()),
      }))
      .catch((error: Error) => {
        const reason = (error.cause as NodeJS.ErrnoException | undefined)?.code ?? error.name;
        const message = `The schema registry at ${this.url} cannot be reached (${reason})`;
        throw new TopickeepError('unavailable', message, { nextStep: 'Check --schema-registry.' });
      });
  }
}

/** Builds the path of a subject, its settings or its mode. */
export function subjectPath(kind: 'subjects' | 'config' | 'mode', subject: string): string {
  return `/${kind}/${subjectSegment(subject)}`;
}

export function subjectSegment(subject: string): string {
  // URLs drop a segment of `.` or `..`, even if escaped, so those subjects get a context in front.
  return encodeURIComponent(/^\.\.?$/.test(subject) ? `:.:${subject}` : subject);
}

function parseJson(text: string): unknown {
  try {
    return text === '' ? {} : JSON.parse(text);
  } catch {
    return undefined;
  }
}
