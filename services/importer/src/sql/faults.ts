/** The errors that every dialect has. None has a cause, because a driver's error may quote values. */
import { TopickeepError } from '@topickeep/runtime';
import type { Address } from './address.ts';
import type { Relation } from './database.ts';

const UNTRUSTED = /CERT|UNABLE_TO_(GET|VERIFY)|SELF_SIGNED/i;

export const NEXT_STEPS = {
  logIn: 'Check the user in --from, and give its password with --from-password.',
  database: 'Check the name of the database in --from.',
  grant: 'Grant the user SELECT on it, or leave it out of the import.',
  query: 'Check --query. It has to be one SELECT that changes nothing.',
  table: 'Check the name of the table.',
  mend: 'Make it readable, or leave it out of the import.',
  alias: 'Give each column a name of its own with AS.',
  client:
    "The whole message may quote a row. The database's own client shows it for the same SELECT.",
  wait: 'Check that the database is running and has connections to spare.',
};

export function nameOf(relation: Relation): string {
  if ('query' in relation) return '--query';
  return JSON.stringify(`${relation.table.schema}.${relation.table.name}`);
}

/** For a failure beneath SQL. `reason` is a code of Node's, or a driver's own fixed words. */
export function connectionError({ shown }: Address, reason: string): TopickeepError {
  if (UNTRUSTED.test(reason)) {
    return new TopickeepError('refused', `Cannot trust the certificate of ${shown} (${reason})`, {
      nextStep: 'Check the host name, and give its CA with --from-tls-ca.',
    });
  }
  if (/^ERR_O?SSL_/.test(reason)) {
    return new TopickeepError('refused', `TLS with ${shown} failed (${reason})`, {
      nextStep: 'Check the port, and the sslcert and sslkey of --from.',
    });
  }
  return new TopickeepError('unavailable', `Cannot reach ${shown} (${reason})`, {
    nextStep: 'Check --from, and that the database is running.',
  });
}

export function noTlsError({ shown }: Address): TopickeepError {
  return new TopickeepError('refused', `${shown} does not offer TLS`, {
    nextStep: 'Turn TLS on there, or give --from-tls-mode disable.',
  });
}
