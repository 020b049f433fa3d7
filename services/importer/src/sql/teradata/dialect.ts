import { registerDialect } from '../dialect.ts';

registerDialect({
  schemes: ['teradata'],
  example: 'teradata://user@host/db',
  defaultPort: 1025,
  parameters: ['logmech', 'account', 'httpsport', 'encryptdata', 'cop'],
  variables: {},
  async open(address) {
    const { loadDriver } = await import('./driver.ts');
    const { TeradataDatabase } = await import('./teradata-database.ts');
    return TeradataDatabase.open(address, await loadDriver());
  },
});
