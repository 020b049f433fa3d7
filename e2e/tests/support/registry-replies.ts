import { Reply } from './http.ts';

export const refuse = (status, error_code, message) => new Reply(status, { error_code, message });

/** A registry cuts a long list without saying so. */
export const pageOf = ({ traits }, query, items) =>
  items.slice(Number(query.offset ?? 0)).slice(0, traits.pageSize);
