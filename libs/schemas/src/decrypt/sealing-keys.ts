/** Tells which keys a record was encrypted with, without having any of them. */
import type { FoundSchema } from '../decode/find-schema.ts';
import { rulesOf, type Contract, type Rule } from './rules.ts';
import { framingOf, remembering } from './schema-decryptor.ts';
import { rulesByField } from './tags.ts';
import { sealedIn } from './undo.ts';

export interface SealingKey {
  rule: Rule;
  /** Only the outermost ciphertext of a value shows its version. */
  version?: number;
  /** Whether the rule is for a value that cannot be its ciphertext. */
  isPlain: boolean;
}

/** The function that it gives takes the wire format, and throws if the bytes do not fit the schema. */
export async function sealingKeys(
  schema: FoundSchema,
  contract: Contract,
): Promise<(bytes: Buffer) => SealingKey[]> {
  const { payload, fields } = rulesOf(contract);
  const rulesAt = rulesByField(fields, contract);
  let found: SealingKey[] = [];
  const note = (rules: Rule[]) => (stored: Buffer, isText: boolean) => {
    found.push(...keysOf(rules, stored, isText));
    return stored;
  };
  const framing = await framingOf(
    schema,
    remembering((field) => (rulesAt(field).length > 0 ? note(rulesAt(field)) : undefined)),
  );
  return (bytes) => {
    const { start, walk } = framing(bytes);
    if (payload.length > 0) return keysOf([...payload, ...fields], bytes.subarray(start), false);
    found = [];
    walk(bytes.subarray(start));
    return found;
  };
}

function keysOf(rules: Rule[], stored: Buffer, isText: boolean): SealingKey[] {
  return rules.flatMap((rule, depth) => {
    const version = depth === 0 ? sealedIn(stored, isText, rule)?.version : undefined;
    const isPlain = depth === 0 && version === undefined;
    return version !== undefined || rule.isSure ? [{ rule, version, isPlain }] : [];
  });
}
