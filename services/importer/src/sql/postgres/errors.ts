import { TopickeepError, type ErrorKind } from '@topickeep/runtime';
import pg from 'pg';
import type { Address } from '../address.ts';
import { connectionError, NEXT_STEPS, noTlsError } from '../faults.ts';

const ROW_SECURITY =
  'Give the user BYPASSRLS, or add ?row_security=on to --from to import only the rows that it sees.';

/** By SQLSTATE. These messages name objects and settings. Any other may quote a row's value. */
const KNOWN: [code: RegExp, kind: ErrorKind, nextStep: string][] = [
  [/^28/, 'denied', NEXT_STEPS.logIn],
  [/^3D/, 'not-found', NEXT_STEPS.database],
  [/^42501/, 'denied', NEXT_STEPS.grant],
  [/^(42P01|3F)/, 'not-found', NEXT_STEPS.table],
  [/^(08|40|53|57|55P03|25P0[34])/, 'unavailable', NEXT_STEPS.wait],
  [/^(42|0A|25006)/, 'refused', NEXT_STEPS.query],
  [/^55/, 'refused', NEXT_STEPS.mend],
];

/** `action` completes "Cannot". */
export function postgresError(error: unknown, address: Address, action: string): TopickeepError {
  if (error instanceof TopickeepError) return error;
  const { code, message } = error as NodeJS.ErrnoException;
  if (!(error instanceof pg.DatabaseError))
    return lacksTls(error) ? noTlsError(address) : connectionError(address, code ?? message);
  const [, kind, nextStep] = KNOWN.find(([pattern]) => pattern.test(code ?? '')) ?? [];
  if (!kind || isRaisedByFunction(error)) {
    return new TopickeepError('failed', `Cannot ${action}: PostgreSQL answered SQLSTATE ${code}`, {
      nextStep: NEXT_STEPS.client,
    });
  }
  return new TopickeepError(kind, `Cannot ${action}: ${message} (SQLSTATE ${code})`, {
    nextStep: error.routine === 'check_enable_rls' ? ROW_SECURITY : nextStep,
  });
}

export function lacksTls(error: unknown): boolean {
  return (error as Error).message === 'The server does not support SSL connections';
}

/** A stored function chooses its own code and words. */
function isRaisedByFunction({ routine }: pg.DatabaseError): boolean {
  return routine === 'exec_stmt_raise';
}
