import { registerDialect } from '../dialect.ts';

registerDialect({
  schemes: ['postgres', 'postgresql'],
  example: 'postgres://user@host/db',
  defaultPort: 5432,
  parameters: ['applicationname', 'options', 'channelbinding', 'rowsecurity'],
  variables: {
    host: 'PGHOST',
    port: 'PGPORT',
    user: 'PGUSER',
    password: 'PGPASSWORD',
    connecttimeout: 'PGCONNECT_TIMEOUT',
    sslmode: 'PGSSLMODE',
    sslrootcert: 'PGSSLROOTCERT',
    sslcert: 'PGSSLCERT',
    sslkey: 'PGSSLKEY',
  },
  async open(address) {
    const { PostgresDatabase } = await import('./postgres-database.ts');
    return PostgresDatabase.open(address);
  },
});
