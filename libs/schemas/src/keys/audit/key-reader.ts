import type { FoundSchema } from '../../decode/find-schema.ts';
import type { Contract } from '../../decrypt/rules.ts';
import type { Held } from '../../history/life.ts';
import type { Series } from '../key-id.ts';
import type { Encrypting } from './topic-keys.ts';

/** A key that a record needs. The version is undefined if the record does not show it. */
export type UsedKey = Series & { version?: number; isPlain?: boolean };

/** Lists the keys that a record's key or value needs, from its bytes in the wire format. */
export type KeyReader = (bytes: Buffer) => UsedKey[];

/** Bytes or a schema that cannot be understood are taken to need the key of every rule. */
export async function keyReader({ held, entry, rules, isLost }: Encrypting): Promise<KeyReader> {
  const { sealingKeys } = await import('../../decrypt/sealing-keys.ts');
  const contract = { ...(entry as Contract), isInDoubt: isLost };
  const read = await sealingKeys(withReferences(held), contract).catch(() => undefined);
  if (!read) return () => rules;
  return (bytes) => {
    try {
      return read(bytes).map(({ rule: { kekName, algorithm }, version, isPlain }) => ({
        ...{ kekName, subject: entry.subject, algorithm: algorithm.name, version, isPlain },
      }));
    } catch {
      return rules;
    }
  };
}

function withReferences(held: Held): FoundSchema {
  const texts = new Map<string, string>();
  const visited = new Set([held]);
  const visit = ({ entry, refers }: Held): void => {
    for (const [index, inner] of refers.entries()) {
      if (!inner || visited.has(inner)) continue;
      visited.add(inner);
      visit(inner);
      texts.set(entry.references[index]?.name ?? '', inner.entry.schema);
    }
  };
  visit(held);
  return { ...held.entry, referenced: [...texts.values()], referenceNames: [...texts.keys()] };
}
