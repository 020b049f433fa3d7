import { unescape } from 'node:querystring';
import { expandHome, usageError } from '@topickeep/runtime';
import { tlsOf, type Tls } from './tls.ts';

const CONNECT_TIMEOUT_SECONDS = 10;
const COMMON = 'host port user password connecttimeout sslmode sslrootcert sslcert sslkey'.split(
  ' ',
);
const SYNONYMS: Record<string, string> = { ssl: 'sslmode', sslca: 'sslrootcert', socket: 'host' };

/** Where a database is and how to log in, from the URL, the options and the environment. */
export interface Address {
  /** The URL without its password and parameters, which is safe for messages. */
  shown: string;
  /** A name, an IP address, or the path of a Unix socket. */
  host: string;
  port: number;
  database: string;
  user?: string;
  password?: string;
  tls: Tls;
  connectTimeoutMs: number;
  silenceTimeoutMs: number;
  /** The zone of timestamps that have none, if it is not the database's own. */
  timeZone?: string;
  /** The URL's parameters. Their names are in lower case, without `_` and `-`. */
  parameters: Map<string, string>;
}

export interface UrlForm {
  example: string;
  defaultPort: number;
  /** What the URL may have after the `?`, besides what that of every dialect may. */
  parameters: string[];
  /** The variables of the database's own clients, by the parameter that each stands in for. */
  variables: Record<string, string>;
}

interface Settings {
  from: string;
  fromUsername?: string;
  fromPassword?: string;
  fromTlsMode?: string;
  fromTlsCa?: string;
  fromTimeout: number;
  fromTimezone?: string;
}

export function parseAddress(values: Settings, form: UrlForm, env = process.env): Address {
  const url = parseUrl(values.from, form);
  const parameters = parametersOf(url, form);
  const setting = (name: string, inUrl = ''): string | undefined =>
    parameters.get(name) || unescape(inUrl) || env[form.variables[name] ?? ''] || undefined;
  const file = (name: string): string | undefined => {
    const path = setting(name);
    return path && expandHome(path);
  };
  const host = setting('host', url.hostname.replace(/^\[|\]$/g, '')) ?? 'localhost';
  const port = wholeNumber('port', setting('port', url.port), 65_535) ?? form.defaultPort;
  const user = values.fromUsername ?? setting('user', url.username);
  const database = unescape(url.pathname.slice(1));
  const seconds = wholeNumber('connect_timeout', setting('connecttimeout'), 86_400);
  const server = `${host.includes(':') ? `[${host}]` : host}:${port}`;
  return {
    ...{ host, port, database, user, parameters },
    shown: `${url.protocol}//${user ? `${user}@` : ''}${server}/${database}`,
    password: values.fromPassword ?? setting('password', url.password),
    tls: tlsOf(values.fromTlsMode ?? setting('sslmode'), {
      ca: values.fromTlsCa ?? file('sslrootcert'),
      cert: file('sslcert'),
      key: file('sslkey'),
    }),
    connectTimeoutMs: (seconds || CONNECT_TIMEOUT_SECONDS) * 1000,
    silenceTimeoutMs: values.fromTimeout,
    timeZone: values.fromTimezone,
  };
}

function parseUrl(typed: string, { example }: UrlForm): URL {
  const url = URL.parse(typed);
  // A password with a bare `/`, `?` or `#` would be read as another part, and so be printed.
  const isSplit =
    `${url?.pathname}${url?.search.replace(/[?&](user|password)=[^&]*/gi, '')}`.includes('@');
  // SQL Server's URLs, which users copy, put the password after a semicolon.
  if (url && !url.hash && !isSplit && !/;.*=/.test(url.pathname)) return url;
  throw usageError(
    '--from is not a valid URL',
    `Give it as ${example}. Percent-encode a password in it, or give that with --from-password.`,
  );
}

function parametersOf(url: URL, form: UrlForm): Map<string, string> {
  const parameters = new Map<string, string>();
  // URLSearchParams would take a `+` in a password for a space.
  for (const pair of url.search.slice(1).split('&').filter(Boolean)) {
    const [typed = '', ...value] = pair.split('=');
    const plain = typed.toLowerCase().replace(/[_-]/g, '');
    const name = SYNONYMS[plain] ?? plain;
    if (!COMMON.includes(name) && !form.parameters.includes(name)) {
      // What follows a password may be the rest of it, after a bare `&`.
      const shown = parameters.has('password') ? 'after the password' : typed;
      throw usageError(
        `--from has an unknown parameter ${shown}`,
        'Leave it out. docs/import-databases.md lists the parameters.',
      );
    }
    parameters.set(name, unescape(value.join('=')));
  }
  return parameters;
}

function wholeNumber(name: string, typed: string | undefined, most: number): number | undefined {
  if (typed === undefined) return undefined;
  if (/^\d+$/.test(typed) && Number(typed) <= most) return Number(typed);
  throw usageError(`The ${name} of --from is not valid`, `Give a whole number up to ${most}.`);
}
