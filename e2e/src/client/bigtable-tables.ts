import { v2 } from '@google-cloud/bigtable';
import { credentials, status } from '@grpc/grpc-js';
import { PassThroughClient } from 'google-auth-library';
import type { StoredCell, StoredRow, Tables } from './tables.ts';

const PARENT = 'projects/local/instances/tests';

interface Chunk {
  rowKey: Buffer;
  familyName: { value: string } | null;
  qualifier: { value: Buffer } | null;
  timestampMicros: string;
  value: Buffer;
}

/** Google's generated clients, on the emulator. Its higher API turns some cells into numbers. */
export class BigtableTables implements Tables {
  private readonly admin: InstanceType<typeof v2.BigtableTableAdminClient>;
  private readonly data: InstanceType<typeof v2.BigtableClient>;

  constructor(port: number) {
    // With a project and a client of its own for credentials, the library looks up neither.
    const offline = { projectId: 'local', authClient: new PassThroughClient() as never };
    const sslCreds = credentials.createInsecure();
    const options = { ...offline, servicePath: '127.0.0.1', port, sslCreds };
    this.admin = new v2.BigtableTableAdminClient(options);
    this.data = new v2.BigtableClient(options);
  }

  access(port: number): { args: string[]; env: Record<string, string> } {
    const env = { BIGTABLE_EMULATOR_HOST: `127.0.0.1:${port}`, METADATA_SERVER_DETECTION: 'none' };
    return { args: ['--to', 'bigtable://local/tests'], env };
  }

  async create(tableId: string, families: Record<string, number | null>): Promise<void> {
    const ruled = Object.entries(families).map(([name, seconds]) => [
      name,
      seconds ? { gcRule: { maxAge: { seconds } } } : {},
    ]);
    const table = { columnFamilies: Object.fromEntries(ruled) };
    await this.admin.createTable({ parent: PARENT, tableId, table });
  }

  async drop(table: string): Promise<void> {
    await this.admin.deleteTable({ name: nameOf(table) });
  }

  async truncate(table: string): Promise<void> {
    await this.admin.dropRowRange({ name: nameOf(table), deleteAllDataFromTable: true });
  }

  async families(table: string): Promise<Record<string, unknown>> {
    const [{ columnFamilies }] = await this.admin.getTable({ name: nameOf(table) });
    return columnFamilies ?? {};
  }

  put(table: string, key: string, column: string, cell: StoredCell): Promise<void> {
    return this.putRows(table, [[key, { [column]: cell }]]);
  }

  async putRows(
    table: string,
    rows: [string, Record<string, Partial<StoredCell>>][],
  ): Promise<void> {
    const entries = rows.map(([key, cells]) => ({
      rowKey: Buffer.from(key, 'latin1'),
      mutations: Object.entries(cells).map(([column, { value, timestamp }]) => {
        const [familyName, name = ''] = column.split(':');
        const timestampMicros = timestamp ? timestamp * 1000 : -1;
        return {
          setCell: { familyName, columnQualifier: Buffer.from(name), timestampMicros, value },
        };
      }),
    }));
    for await (const answer of this.data.mutateRows({ tableName: nameOf(table), entries }))
      for (const { status } of answer.entries) if (status.code) throw new Error(status.message);
  }

  /** The emulator sends each cell in one chunk, with its key, family and column. */
  async rows(table: string, filter?: object): Promise<Map<string, StoredRow>> {
    const rows = new Map<string, StoredRow>();
    try {
      for await (const { chunks } of this.data.readRows({ tableName: nameOf(table), filter })) {
        for (const { rowKey, familyName, qualifier, timestampMicros, value } of chunks as Chunk[]) {
          const key = rowKey.toString('latin1');
          const column = `${familyName?.value}:${qualifier?.value.toString()}`;
          const row = rows.get(key) ?? {};
          row[column] ??= { value, timestamp: Number(timestampMicros) / 1000 };
          rows.set(key, row);
        }
      }
    } catch (error) {
      if ((error as { code?: number }).code !== status.NOT_FOUND) throw error;
    }
    return rows;
  }

  async count(table: string): Promise<number> {
    return (await this.rows(table, { cellsPerRowLimitFilter: 1 })).size;
  }

  async close(): Promise<void> {
    await Promise.all([this.admin.close(), this.data.close()]);
  }
}

function nameOf(table: string): string {
  return `${PARENT}/tables/${table}`;
}
