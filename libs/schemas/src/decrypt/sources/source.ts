/** Where the rules of a schema and its wrapped keys are found: in an archive, or in a registry. */
import type { FoundSchema, Wanted } from '../../decode/find-schema.ts';
import { meaningOf } from '../../history/meaning.ts';
import type { KeyId } from '../../keys/key-id.ts';
import type { WrappedKey } from '../keys/data-keys.ts';
import { encryptionOf, encrypts, type Contract } from '../rules.ts';

/** A schema, as the records of one topic use it. */
export interface Use extends Wanted {
  schema: FoundSchema;
}

export interface KeySource {
  /** For messages, such as `the archive`. */
  name: string;
  /** Gives what has stood beside the schema under its id, oldest first. */
  contracts(use: Use): Promise<Contract[]>;
  /**
   * A data key belongs to the subject that the producer named, which a record does not tell. So this
   * yields the key of the topic's own subject, and then those of other subjects with the schema.
   */
  keys(use: Use, id: Omit<KeyId, 'subject'>): AsyncIterable<WrappedKey>;
}

/** Another context may have given the same id to another schema. */
export function isSchemaOf(
  { schema }: Use,
  other: Pick<FoundSchema, 'schemaType' | 'schema'>,
): boolean {
  return meaningOf(schema) === meaningOf(other);
}

/** Lists each way of encrypting once. A wiped registry may give a schema its id with other rules. */
export function encryptingContracts(contracts: Contract[]): Contract[] {
  const distinct = new Map(contracts.map((one) => [encryptionOf(one), one]));
  const isInDoubt = distinct.size > 1;
  return [...distinct.values()]
    .filter(encrypts)
    .map((one) => ({ ...one, isInDoubt }))
    .reverse();
}
