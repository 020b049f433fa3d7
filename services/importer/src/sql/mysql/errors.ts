import { TopickeepError, type ErrorKind } from '@topickeep/runtime';
import type { QueryError } from 'mysql2';
import type { Address } from '../address.ts';
import { connectionError, NEXT_STEPS, noTlsError } from '../faults.ts';

/** By error number. These messages name objects and settings. Any other may quote a row's value. */
const KNOWN: [numbers: number[], kind: ErrorKind, nextStep: string][] = [
  [[1045, 1130, 1251, 1698, 1820, 1862, 3118], 'denied', NEXT_STEPS.logIn],
  [[3159], 'denied', 'Give --from-tls-mode require.'],
  [[1044, 1142, 1143, 1227, 1370], 'denied', NEXT_STEPS.grant],
  [[1049], 'not-found', NEXT_STEPS.database],
  [[1146], 'not-found', NEXT_STEPS.table],
  [
    [1040, 1053, 1203, 1205, 1213, 1226, 1317, 1412, 1615, 3024, 4031],
    'unavailable',
    NEXT_STEPS.wait,
  ],
  [[1060], 'usage', NEXT_STEPS.alias],
  [[1046, 1052, 1054, 1064, 1210, 1305, 1792], 'refused', NEXT_STEPS.query],
  [[1356, 1449], 'refused', NEXT_STEPS.mend],
  [[1038], 'refused', 'Add an index on the columns that order the rows.'],
];

/** `action` completes "Cannot". */
export function mySqlError(error: unknown, address: Address, action: string): TopickeepError {
  if (error instanceof TopickeepError) return error;
  const { code, errno = 0, message, sqlState } = error as QueryError;
  if (lacksTls(error)) return noTlsError(address);
  // The driver replaces the code of a failed handshake with its own.
  if (code === 'HANDSHAKE_SSL_ERROR') return connectionError(address, message);
  if (sqlState === undefined) return connectionError(address, code ?? message);
  const [, kind, nextStep] = KNOWN.find(([numbers]) => numbers.includes(errno)) ?? [];
  if (kind) return new TopickeepError(kind, `Cannot ${action}: ${message} (${code})`, { nextStep });
  return new TopickeepError('failed', `Cannot ${action}: MySQL answered ${code ?? errno}`, {
    nextStep: NEXT_STEPS.client,
  });
}

export function lacksTls(error: unknown): boolean {
  return (error as QueryError).code === 'HANDSHAKE_NO_SSL_SUPPORT';
}
