import { sampleNames, type TopicContents } from '@topickeep/layout';
import { TopickeepError } from '@topickeep/runtime';
import type { ObjectStore } from '@topickeep/store';
import { finderIn, type Finder, type FoundSchema } from './decode/find-schema.ts';
import { registrySource } from './decode/schema-sources.ts';
import { ValueSchemas, type DecodingOptions } from './decode/value-decoder.ts';
import { ArchiveFinder, type FinderOptions } from './history/archive-finder.ts';
import { meaningOf } from './history/meaning.ts';
import type { Registry } from './registry/registry.ts';
import { parseContext } from './registry/subject-names.ts';

export interface ArchiveDecodingOptions extends DecodingOptions {
  /** If given, schemas come from this registry, and the archived schemas only check them. */
  registry?: Registry;
}

/** Makes a decoder for an archive, or undefined if it has no schemas and no registry is given. */
export async function archivedSchemas(
  store: ObjectStore,
  options: ArchiveDecodingOptions & FinderOptions = {},
  signal?: AbortSignal,
): Promise<ValueSchemas | undefined> {
  const finder = new ArchiveFinder({ store, signal }, options);
  await finder.refresh();
  if (!options.registry) {
    if (finder.history.isEmpty) return undefined;
    finder.history.assertNewestRead();
    if (options.context) assertAmong(await finder.contexts(), parseContext(options.context));
  }
  return new ArchiveDecoder(finder, options);
}

function assertAmong(contexts: string[], context: string): void {
  if (contexts.includes(context)) return;
  throw new TopickeepError(
    'refused',
    `The archived registry has no context ${context}. It has: ${sampleNames(contexts)}`,
    { nextStep: 'Give one of those as --schema-context.' },
  );
}

/** Decodes archived records with the schemas of their own cluster and time. */
export class ArchiveDecoder extends ValueSchemas {
  readonly finder: ArchiveFinder;

  constructor(finder: ArchiveFinder, { registry, ...options }: ArchiveDecodingOptions) {
    super(registry ? checked(registry, finder) : finder, options);
    this.finder = finder;
  }

  /** Notes the generations that are about to be read, and loads newly archived schemas. */
  override async prepare(generations: TopicContents[]): Promise<void> {
    await this.finder.refresh();
    for (const contents of generations)
      if (this.finder.follow(contents)) this.forget(contents.topic);
  }
}

/** Checks a live registry's answers against the archive, as an id may have been reused since. */
function checked(registry: Registry, finder: ArchiveFinder): Finder {
  const source = finderIn(registrySource(registry));
  const meaning = (schema: FoundSchema): string =>
    meaningOf(
      schema,
      schema.referenced.map((inner) => meaningOf({ ...schema, schema: inner })),
    );
  const find: Finder['find'] = async (wanted) => {
    const live = await source.find(wanted);
    if (!live || 'doubt' in live || !(await finder.hasSchemasFor(wanted.topic))) return live;
    const archived = await finder.find({ ...wanted, context: wanted.context ?? registry.context });
    if (!archived) return live;
    if ('doubt' in archived || meaning(archived.found) === meaning(live.found)) return archived;
    return {
      doubt: `means another schema at ${registry.url} than it did for the archived records; leave out --schema-registry`,
    };
  };
  return { ...source, find };
}
