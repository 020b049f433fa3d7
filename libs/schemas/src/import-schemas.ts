import { isDeepStrictEqual } from 'node:util';
import type { SchemaVersion } from '@topickeep/layout';
import { isErrorKind, TopickeepError } from '@topickeep/runtime';
import pLimit from 'p-limit';
import {
  bodyOf,
  readCompatibility,
  readVersions,
  type SchemaBody,
  type Schemas,
} from './read-registry.ts';
import { subjectPath, type Registry } from './registry.ts';
import { placeOf } from './select-schemas.ts';

const PARALLEL = 8;

/** What a registry still lacks. */
export interface ImportPlan extends Schemas {
  /** Versions that are to be soft-deleted once all are in. */
  toDelete: SchemaVersion[];
  /** Subjects that are, or will be, in import mode. An import that was killed leaves some. */
  importing: string[];
}

/** Refuses an id or a version that already means something else. It writes nothing. */
export async function planImport(
  registry: Registry,
  wanted: Schemas,
  signal?: AbortSignal,
): Promise<ImportPlan> {
  const limit = pLimit(PARALLEL);
  const isEmpty =
    (await registry.call<string[]>('GET', '/subjects?deleted=true', undefined, signal)).length ===
    0;
  const names = [...new Set(wanted.versions.map(({ subject }) => subject))];
  const present = await limit.map(names, (subject) => readVersions(registry, subject, signal));
  const there = new Map(present.flat().map((one) => [placeOf(one), one]));
  await limit.map(new Map(wanted.versions.map((one) => [one.id, one])).values(), async (one) => {
    const theirs = await registry.find<SchemaBody>(`/schemas/ids/${one.id}`, signal);
    if (theirs && !isSameSchema(bodyOf(theirs), one))
      throw taken(registry, `schema id ${one.id} (${placeOf(one)}) already means another schema`);
  });
  const clash = wanted.versions.find((one) => (there.get(placeOf(one))?.id ?? one.id) !== one.id);
  if (clash) throw taken(registry, `${placeOf(clash)} already has another id than ${clash.id}`);

  const versions = wanted.versions.filter((one) => !there.has(placeOf(one)));
  const modes = await limit.map(
    names,
    async (subject) =>
      (await registry.find<{ mode: string }>(subjectPath('mode', subject), signal))?.mode,
  );
  const importing = names.filter(
    (subject, index) =>
      modes[index] === 'IMPORT' || versions.some((one) => one.subject === subject),
  );
  // A setting that the target has is its owner's.
  const unset = await limit.map(wanted.subjects, async (one) =>
    one.compatibility &&
    !(await readCompatibility(registry, subjectPath('config', one.subject), signal))
      ? [one]
      : [],
  );
  return {
    compatibility: isEmpty ? wanted.compatibility : undefined,
    subjects: unset.flat(),
    versions,
    toDelete: wanted.versions.filter(
      (one) => one.deleted && importing.includes(one.subject) && !there.get(placeOf(one))?.deleted,
    ),
    importing,
  };
}

/** Only a subject in import mode takes a schema under a given id. Running it again is harmless. */
export async function runImport(
  registry: Registry,
  plan: ImportPlan,
  signal?: AbortSignal,
): Promise<void> {
  const call = (method: string, path: string, body?: object): Promise<{ id?: number }> =>
    registry.call(method, path, body, signal);
  if (plan.compatibility) await call('PUT', '/config', { compatibility: plan.compatibility });
  for (const subject of plan.importing)
    await call('PUT', `${subjectPath('mode', subject)}?force=true`, { mode: 'IMPORT' });
  for (const {
    subject,
    version,
    id,
    schemaType,
    schema,
    references,
    metadata,
    ruleSet,
  } of plan.versions) {
    const body = { id, version, schemaType, schema, references, metadata, ruleSet };
    const answer = await call('POST', `${subjectPath('subjects', subject)}/versions`, body);
    if (answer.id === id) continue;
    throw new TopickeepError(
      'failed',
      `${registry.url} gave ${subject} version ${version} the id ${answer.id} instead of ${id}`,
      {
        nextStep: 'Restore into an empty registry that supports import mode.',
      },
    );
  }
  for (const { subject, version } of plan.toDelete.toReversed())
    await call('DELETE', `${subjectPath('subjects', subject)}/versions/${version}`);
  for (const { subject, compatibility } of plan.subjects)
    await call('PUT', subjectPath('config', subject), { compatibility });
  for (const subject of plan.importing) {
    // Deleting a subject's last version takes its mode with it.
    await call('DELETE', subjectPath('mode', subject)).catch((error: unknown) => {
      if (!isErrorKind(error, 'not-found')) throw error;
    });
  }
}

function isSameSchema(a: SchemaBody, b: SchemaBody): boolean {
  const meaning = ({ schemaType, schema }: SchemaBody): unknown => {
    try {
      return schemaType === 'PROTOBUF' ? schema.replace(/\s+/g, ' ').trim() : JSON.parse(schema);
    } catch {
      return schema;
    }
  };
  return (
    a.schemaType === b.schemaType &&
    isDeepStrictEqual([meaning(a), a.references], [meaning(b), b.references])
  );
}

function taken(registry: Registry, what: string): TopickeepError {
  return new TopickeepError('refused', `In the registry at ${registry.url}, ${what}`, {
    nextStep:
      'Restored records would be misread. Restore into an empty registry, or without --schema-registry.',
  });
}
