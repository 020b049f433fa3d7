import type { StoredCell, StoredRow, Tables } from './tables.ts';

interface Schema {
  ColumnSchema: { name: string; TTL?: string }[];
}

interface CellSet {
  Row: { key: string; Cell: { column: string; timestamp: number; $: string }[] }[];
}

const base64 = (bytes: string | Buffer): string => Buffer.from(bytes).toString('base64');

export class HBaseTables implements Tables {
  private readonly port: number;

  constructor(port: number) {
    this.port = port;
  }

  access(port: number): { args: string[] } {
    return { args: ['--to', `hbase+http://127.0.0.1:${port}`] };
  }

  async create(table: string, families: Record<string, number | null>): Promise<void> {
    const ColumnSchema = Object.entries(families).map(([name, ttl]) => ({
      name,
      TTL: ttl?.toString(),
    }));
    await this.call('PUT', `${table}/schema`, { ColumnSchema });
  }

  async drop(table: string): Promise<void> {
    await this.call('DELETE', `${table}/schema`);
  }

  /** The gateway has no request for this. HBase's own truncate also makes the table anew. */
  async truncate(table: string): Promise<void> {
    const { ColumnSchema } = await this.call<Schema>('GET', `${table}/schema`);
    await this.drop(table);
    await this.call('PUT', `${table}/schema`, { ColumnSchema });
  }

  async families(table: string): Promise<Record<string, unknown>> {
    const { ColumnSchema } = await this.call<Schema>('GET', `${table}/schema`);
    return Object.fromEntries(ColumnSchema.map((family) => [family.name, family]));
  }

  put(table: string, key: string, column: string, cell: StoredCell): Promise<void> {
    return this.putRows(table, [[key, { [column]: cell }]]);
  }

  async putRows(
    table: string,
    rows: [string, Record<string, Partial<StoredCell>>][],
  ): Promise<void> {
    const Row = rows.map(([key, cells]) => ({
      key: base64(Buffer.from(key, 'latin1')),
      Cell: Object.entries(cells).map(([column, { value = '', timestamp }]) => ({
        column: base64(column),
        timestamp,
        $: base64(value),
      })),
    }));
    await this.call('PUT', `${table}/rows`, { Row });
  }

  async rows(table: string, filter = ''): Promise<Map<string, StoredRow>> {
    const all = await this.call<{ table?: { name: string }[] }>('GET', '');
    if (!all.table?.some(({ name }) => name === table.replace('default:', ''))) return new Map();
    const { Row } = await this.call<CellSet>('GET', `${table}/*${filter && `?filter=${filter}`}`);
    return new Map(Row.map(({ key, Cell }) => [atob(key), rowOf(Cell)]));
  }

  async count(table: string): Promise<number> {
    return (await this.rows(table, 'FirstKeyOnlyFilter()')).size;
  }

  async call<T>(method: string, path: string, body?: object): Promise<T> {
    const answer = await fetch(`http://127.0.0.1:${this.port}/${path}`, {
      method,
      headers: { accept: 'application/json', 'content-type': 'application/json' },
      body: body && JSON.stringify(body),
    });
    const text = await answer.text();
    if (!answer.ok) throw new Error(`${method} ${path}: ${answer.status} ${text.slice(0, 500)}`);
    return JSON.parse(text || '{}') as T;
  }
}

function rowOf(cells: CellSet['Row'][number]['Cell']): StoredRow {
  return Object.fromEntries(
    cells.map(({ column, timestamp, $ }) => [
      Buffer.from(column, 'base64').toString(),
      { value: Buffer.from($, 'base64'), timestamp },
    ]),
  );
}
