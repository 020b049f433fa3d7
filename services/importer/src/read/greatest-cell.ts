import type { Database, Selection } from '../sql/database.ts';

/** Gives the greatest value in the first column of the order, or undefined if there is no row. */
export async function greatestCell(
  database: Database,
  rows: Selection,
): Promise<string | undefined> {
  const page = await database.last(rows);
  const place = page.columns.findIndex(({ name }) => name === rows.orderBy[0]?.name);
  return page.rows[0]?.[place] ?? undefined;
}
