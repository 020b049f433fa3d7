/** Reads `pg_catalog`, which unlike `information_schema` also lists what the user may not read. */
import type { OpenWriter, Table } from '../database.ts';
import type { Connection } from './connection.ts';

const TABLES = `
  SELECT c.oid, nspname, relname, relkind IN ('v', 'm', 'f'), relispartition,
    (SELECT string_agg(inhparent::text, ',') FROM pg_catalog.pg_inherits WHERE inhrelid = c.oid)
  FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace
  WHERE relkind IN ('r', 'p', 'f', 'v', 'm') AND nspname !~ '^(pg_|information_schema$)'
    AND NOT EXISTS (SELECT FROM pg_catalog.pg_depend
      WHERE classid = 'pg_catalog.pg_class'::regclass AND objid = c.oid AND deptype = 'e')
  ORDER BY nspname, relname`;

const THE_TABLE = `(SELECT c.oid FROM pg_catalog.pg_class c
  JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace WHERE nspname = $1 AND relname = $2)`;

const NOT_NULL = `
  SELECT attname FROM pg_catalog.pg_attribute WHERE attrelid = ${THE_TABLE} AND attnotnull`;

/** A partial index, or one on an expression, does not make its columns unique. */
const UNIQUE_KEYS = `
  SELECT json_agg(attname ORDER BY place)
  FROM pg_catalog.pg_index, unnest(indkey::int2[]) WITH ORDINALITY AS k (number, place),
    pg_catalog.pg_attribute
  WHERE indrelid = ${THE_TABLE} AND indisunique AND indisvalid AND indpred IS NULL
    AND indexprs IS NULL AND place <= indnkeyatts AND attrelid = indrelid AND attnum = number
  GROUP BY indexrelid, indisprimary HAVING bool_and(attnotnull)
  ORDER BY indisprimary DESC, indexrelid`;

const HEIRS = `
  SELECT FROM pg_catalog.pg_inherits JOIN pg_catalog.pg_class ON oid = inhrelid
  WHERE inhparent = ${THE_TABLE} AND NOT relispartition LIMIT 1`;

/** A view or a partitioned table has no file. */
const STORAGE = `
  SELECT oid || '/' || relfilenode FROM pg_catalog.pg_class
  WHERE oid = ${THE_TABLE} AND relfilenode <> 0`;

/** A writer holds this lock to its end. It may write to a partition, or to a table beneath a view. */
const WRITERS = `
  WITH RECURSIVE parts (part) AS (
      SELECT ${THE_TABLE}
    UNION
      SELECT inside FROM parts, LATERAL (
          SELECT inhrelid FROM pg_catalog.pg_inherits WHERE inhparent = part
        UNION ALL
          SELECT refobjid FROM pg_catalog.pg_rewrite r JOIN pg_catalog.pg_depend ON objid = r.oid
          WHERE ev_class = part AND classid = 'pg_catalog.pg_rewrite'::regclass
            AND refclassid = 'pg_catalog.pg_class'::regclass) AS beneath (inside))
  SELECT DISTINCT virtualtransaction, extract(epoch FROM now() - xact_start) * 1000
  FROM pg_catalog.pg_locks LEFT JOIN pg_catalog.pg_stat_activity USING (pid)
  WHERE mode = 'RowExclusiveLock' AND relation IN (SELECT part FROM parts)
    AND database = (SELECT oid FROM pg_catalog.pg_database WHERE datname = current_database())`;

interface Entry {
  table: Table;
  isPartition: boolean;
  parents: string[];
}

export async function listTables(
  connection: Connection,
  isWanted: (table: Table) => boolean,
): Promise<Table[]> {
  const entries = new Map<string, Entry>();
  for (const row of (await connection.query(TABLES)).rows) {
    const [oid = '', schema = '', name = '', isView, isPartition, parents] = row;
    const table = { schema, name, ...(isView === 't' && { isView: true }) };
    entries.set(oid, {
      table,
      isPartition: isPartition === 't',
      parents: parents?.split(',') ?? [],
    });
  }
  const ancestorsOf = ({ parents }: Entry): Entry[] =>
    parents.flatMap((oid) => entries.get(oid) ?? []).flatMap((one) => [one, ...ancestorsOf(one)]);
  const wanted = new Set(entries.values().filter(({ table }) => isWanted(table)));
  const listed = [...wanted].filter(
    (entry) => !entry.isPartition || !ancestorsOf(entry).some((one) => wanted.has(one)),
  );
  const withHeirs = new Set(listed.flatMap(ancestorsOf));
  return listed.map((entry) =>
    withHeirs.has(entry) ? { ...entry.table, isWithoutHeirs: true } : entry.table,
  );
}

export async function notNullColumns(connection: Connection, table: Table): Promise<Set<string>> {
  const { rows } = await connection.query(NOT_NULL, [table.schema, table.name]);
  return new Set(rows.flat());
}

export async function uniqueKeysOf(connection: Connection, table: Table): Promise<string[][]> {
  const names = [table.schema, table.name];
  // A table's indexes do not cover the rows of the tables that inherit from it.
  if (!table.isWithoutHeirs && (await connection.query(HEIRS, names)).rows.length > 0) return [];
  const { rows } = await connection.query(UNIQUE_KEYS, names);
  return rows.flat().map((key) => JSON.parse(key) as string[]);
}

export async function storageIdOf(
  connection: Connection,
  table: Table,
): Promise<string | undefined> {
  return (await connection.query(STORAGE, [table.schema, table.name])).rows[0]?.[0];
}

export async function openWritersOf(connection: Connection, table: Table): Promise<OpenWriter[]> {
  const { rows } = await connection.query(WRITERS, [table.schema, table.name]);
  return rows.map(([id = '', age]) => ({ id, ...(age && { ageMs: Math.max(Number(age), 0) }) }));
}
