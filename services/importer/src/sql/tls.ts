import type { ConnectionOptions } from 'node:tls';
import { readTextFile, usageError } from '@topickeep/runtime';

/** The modes are PostgreSQL's, with the meaning that its own clients give them. */
export const TLS_MODES = ['disable', 'prefer', 'require', 'verify-ca', 'verify-full'] as const;
type TlsMode = (typeof TLS_MODES)[number];

/** How MySQL's clients and the drivers for Node spell the same modes. */
const SYNONYMS: Record<string, TlsMode> = {
  disabled: 'disable',
  false: 'disable',
  allow: 'prefer',
  preferred: 'prefer',
  required: 'require',
  'no-verify': 'require',
  'verify-identity': 'verify-full',
  true: 'verify-full',
};

export interface Tls {
  mode: TlsMode;
  /** The paths of PEM files. Without a CA, the system's are trusted. */
  ca?: string;
  cert?: string;
  key?: string;
}

export function tlsOf(typedMode: string | undefined, files: Omit<Tls, 'mode'>): Tls {
  const ca = files.ca === 'system' ? undefined : files.ca;
  const mode = modeOf(typedMode ?? (files.ca ? 'verify-full' : 'prefer'));
  // Whoever names a CA expects it to be used.
  const isUnchecked = mode === 'prefer' || mode === 'require';
  return { ...files, ca, mode: files.ca && isUnchecked ? 'verify-ca' : mode };
}

function modeOf(typed: string): TlsMode {
  const name = typed.toLowerCase().replaceAll('_', '-');
  const mode = TLS_MODES.find((one) => one === (SYNONYMS[name] ?? name));
  if (mode) return mode;
  throw usageError('The sslmode of --from is not known', `Give one of ${TLS_MODES.join(', ')}.`);
}

export type SocketTls = Pick<ConnectionOptions, 'rejectUnauthorized' | 'checkServerIdentity'> &
  Omit<Tls, 'mode'>;

/** Reads the files, and gives the options of Node's TLS sockets. */
export function socketTlsOf({ mode, ca, cert, key }: Tls): SocketTls {
  return {
    rejectUnauthorized: mode.startsWith('verify'),
    ...(mode === 'verify-ca' && { checkServerIdentity: () => undefined }),
    ...(ca && { ca: readPem(ca) }),
    ...(cert && { cert: readPem(cert) }),
    ...(key && { key: readPem(key) }),
  };
}

function readPem(path: string): string {
  const text = readTextFile(path);
  if (text.includes('-----BEGIN ')) return text;
  throw usageError(`${path} is not a PEM file`, 'Give certificates and keys as PEM.');
}
