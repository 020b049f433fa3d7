import type { Finding } from '@topickeep/contracts';
import { schemaHistory } from '@topickeep/layout';
import { undefinedOn } from '@topickeep/runtime';
import type { ObjectStore } from '@topickeep/store';
import { keyRulesOf } from './keys/key-rules.ts';
import { KeySaver, type KeySave } from './keys/save/key-saver.ts';
import { readRegistry, type Schemas } from './registry/read-registry.ts';
import type { Registry } from './registry/registry.ts';
import { subjectIn } from './registry/subject-names.ts';

/** Each guessed subject costs a request, so a large cluster's guesses are spread over saves. */
const GUESSES_PER_SAVE = 2000;
const GUESS_AGAIN_MS = 3600_000;

export type RegistrySave = Omit<KeySave, 'rules'>;

type ListTopics = (signal?: AbortSignal) => Promise<string[]>;

/** Gives a function that archives what has changed of a registry's schemas and encryption keys. */
export function createRegistrySaver(
  registry: Registry,
  store: ObjectStore,
  listTopics: ListTopics,
): (save: RegistrySave, signal?: AbortSignal) => Promise<Finding[]> {
  const saveSchemas = createSchemaSaver(registry, store, listTopics);
  const keys = new KeySaver(registry, store);
  return async (save, signal) => {
    const { versions } = await saveSchemas(save.clusterId, signal);
    return keys.save({ ...save, rules: versions.flatMap(keyRulesOf) }, signal);
  };
}

function createSchemaSaver(
  registry: Registry,
  store: ObjectStore,
  listTopics: ListTopics,
): (clusterId: string, signal?: AbortSignal) => Promise<Schemas> {
  const history = schemaHistory(store);
  const guessedAt = new Map<string, number>();
  let previous: Schemas | undefined;
  return async (clusterId, signal) => {
    previous ??= await undefinedOn(history.find({}, signal), 'damaged');
    const known = previous?.subjects.map(({ subject }) => subject) ?? [];
    const topics = await listTopics(signal);
    let guesses: string[] = [];
    const guess = (contexts: string[]): string[] => {
      guesses = mostOverdue(topicSubjects(contexts, topics), guessedAt);
      return [...known, ...guesses];
    };
    const schemas = await readRegistry(registry, guess, signal);
    // A registry that came back empty must not hide the schemas that the records need.
    if (schemas.versions.length === 0 && (await history.find({}, signal))) return schemas;
    await history.save({ clusterId, ...schemas }, signal);
    previous = schemas;
    for (const subject of guesses) guessedAt.set(subject, Date.now());
    return schemas;
  };
}

function topicSubjects(contexts: string[], topics: string[]): string[] {
  const names = topics.flatMap((topic) => [`${topic}-value`, `${topic}-key`]);
  return contexts.flatMap((context) => names.map((name) => subjectIn(context, name)));
}

function mostOverdue(subjects: string[], guessedAt: Map<string, number>): string[] {
  const timeOf = (subject: string): number => guessedAt.get(subject) ?? 0;
  return subjects
    .filter((subject) => timeOf(subject) < Date.now() - GUESS_AGAIN_MS)
    .sort((a, b) => timeOf(a) - timeOf(b))
    .slice(0, GUESSES_PER_SAVE);
}
