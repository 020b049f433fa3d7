import { registerDialect } from '../dialect.ts';

registerDialect({
  schemes: ['mysql'],
  example: 'mysql://user@host/db',
  defaultPort: 3306,
  parameters: [],
  variables: { password: 'MYSQL_PWD' },
  async open(address) {
    const { MySqlDatabase } = await import('./mysql-database.ts');
    return MySqlDatabase.open(address);
  },
});
