import { atLeast, choice, duration, path, section, text } from '@topickeep/config';
import type { Kind, Values } from '@topickeep/config';
import { DATABASE_URLS } from './dialects.ts';
import { TLS_MODES } from './tls.ts';

const timeZone: Kind<string> = {
  label: 'zone',
  parse(value) {
    try {
      return new Intl.DateTimeFormat('en', { timeZone: value }).resolvedOptions().timeZone;
    } catch {
      throw new Error('Give a time zone such as UTC, Europe/Berlin or +05:30.');
    }
  },
};

export const databaseOptions = section('The database', {
  from: { kind: text('url'), required: true, help: `The database: ${DATABASE_URLS}.` },
  fromUsername: { kind: text('name'), help: 'The user at --from, in place of one in that URL.' },
  fromPassword: {
    kind: text('password'),
    secret: true,
    help: "That user's password. Without it, the URL's counts, and then PGPASSWORD or MYSQL_PWD.",
  },
  fromTlsMode: {
    kind: choice(...TLS_MODES),
    help: "Whether to use TLS and what to check, in place of the URL's sslmode. The default is prefer, or verify-full with a CA.",
  },
  fromTlsCa: { kind: path, help: "A PEM file with the CA of the database's certificate." },
  fromTimeout: {
    kind: atLeast(duration, '1s'),
    default: '10m',
    help: 'How long the database may be silent while it owes an answer, as when it sorts a table.',
  },
  fromTimezone: {
    kind: timeZone,
    help: "The zone in which a timestamp column without one is written, for the delay. The default is the database's.",
  },
});

export type DatabaseValues = Values<typeof databaseOptions>;
