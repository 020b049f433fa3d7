import { undefinedOn } from '@topickeep/runtime';
import { idPath, registrySource } from '../../decode/schema-sources.ts';
import { kekPath, keyPath } from '../../keys/key-api.ts';
import type { KeyId } from '../../keys/key-id.ts';
import { bodyOf, type SchemaBody } from '../../registry/read-subject.ts';
import type { Registry } from '../../registry/registry.ts';
import { subjectIn } from '../../registry/subject-names.ts';
import type { WrappedKey } from '../keys/data-keys.ts';
import type { KmsKey } from '../keys/kms.ts';
import type { Contract } from '../rules.ts';
import { isSchemaOf, type KeySource, type Use } from './source.ts';

interface Home {
  context: string;
  contract: Contract;
}

export function keysInRegistry(registry: Registry): KeySource {
  return {
    name: `the registry at ${registry.url}`,
    contracts: async (use) => (await homesOf(registry, use)).map(({ contract }) => contract),
    async *keys(use, id) {
      const kek = await registry.find<KmsKey>(`${kekPath(id.kekName)}?deleted=true`);
      if (!kek) return;
      const tried = new Set<string>();
      for await (const subject of subjectsOf(registry, use, id.kekName)) {
        const key = tried.has(subject) ? undefined : await readKey(registry, { ...id, subject });
        tried.add(subject);
        if (key) yield { kek, ...key };
      }
    },
  };
}

/** Finds the contexts that have the schema under its id. One with the topic's subject counts alone. */
async function homesOf(registry: Registry, use: Use): Promise<Home[]> {
  const source = registrySource(registry);
  const homes: Home[] = [];
  for (const context of use.context ? [use.context] : await source.contexts()) {
    const contract = await registry.find<SchemaBody & Contract>(idPath(context, use.id));
    if (contract && isSchemaOf(use, bodyOf(contract))) homes.push({ context, contract });
  }
  if (homes.length < 2) return homes;
  const own: Home[] = [];
  for (const home of homes) {
    const { ids } = await source.subject(subjectIn(home.context, use.name));
    if (ids.includes(use.id)) own.push(home);
  }
  return own.length > 0 ? own : homes;
}

async function* subjectsOf(registry: Registry, use: Use, kekName: string): AsyncGenerator<string> {
  const contexts = (await homesOf(registry, use)).map(({ context }) => context);
  yield* [...contexts.map((context) => subjectIn(context, use.name)), use.name];
  for (const context of contexts) {
    const scope = encodeURIComponent(subjectIn(context, ''));
    const path = `/schemas/ids/${use.id}/subjects?deleted=true${scope && `&subject=${scope}`}`;
    // If the registry does not tell which subjects have an id, any subject with a key may be the one.
    yield* (
      (await undefinedOn(registry.list<string>(path), 'not-found', 'refused', 'denied')) ??
      (await registry.list<string>(`${kekPath(kekName)}/deks?deleted=true`))
    );
  }
}

/** Unlike a backup, this takes the plain key that a registry sends for a shared KEK. */
async function readKey(
  registry: Registry,
  id: KeyId,
): Promise<Omit<WrappedKey, 'kek'> | undefined> {
  const found = await registry.find<{ encryptedKeyMaterial?: string; keyMaterial?: string }>(
    `${keyPath(id)}&deleted=true`,
  );
  const wrapped = found?.encryptedKeyMaterial;
  return wrapped ? { wrapped, unwrapped: found.keyMaterial } : undefined;
}
