import type { Relation, Table } from '../sql/database.ts';

/** A table or a query, and the topic that its rows go to. */
export interface Feed {
  relation: Relation;
  /** `schema.name` for a table, and `query` for a query. */
  name: string;
  topic: string;
  /** The other selected tables whose names lead to the same topic. */
  namesakes: string[];
}

export function qualifiedName({ schema, name }: Table): string {
  return `${schema}.${name}`;
}

/** Names the feed's rows in a message. */
export function describeFeed({ relation, name }: Feed): string {
  return 'table' in relation ? `table ${name}` : 'the query';
}
