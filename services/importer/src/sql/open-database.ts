import { parseAddress, type Address } from './address.ts';
import type { Database } from './database.ts';
import { dialectOf } from './dialects.ts';
import type { DatabaseValues } from './options.ts';

/** Checks `--from`, and sends nothing. `shown` is the only form of the URL that may be printed. */
export function addressOf(values: DatabaseValues): Address {
  const from = values.from.replace(/^jdbc:/i, '');
  return parseAddress({ ...values, from }, dialectOf(from));
}

/** Makes one attempt to connect. After an `unavailable` error or an abort, open another. */
export async function openDatabase(values: DatabaseValues): Promise<Database> {
  const address = addressOf(values);
  return dialectOf(address.shown).open(address);
}
