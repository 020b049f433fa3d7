import { TopickeepError } from '@topickeep/runtime';
import { RegistryError, subjectPath, type Registry } from '@topickeep/schemas';
import { withEarlierTypes, type RecordSchema } from './schema.ts';

/** A registry that was rebuilt may give a schema another id, so an id is asked for again. */
const ID_LIFETIME_MS = 60_000;
const INCOMPATIBLE = 409;

/** Registers the schemas of topics' values, each under the subject `<topic>-value`. */
export class Subjects {
  private readonly registry: Registry;
  private readonly signal: AbortSignal;
  private readonly ids = new Map<string, number>();
  private idsExpireAt = 0;

  constructor(registry: Registry, signal: AbortSignal) {
    this.registry = registry;
    this.signal = signal;
  }

  async idOf(topic: string, schema: RecordSchema): Promise<number> {
    if (Date.now() > this.idsExpireAt) {
      this.ids.clear();
      this.idsExpireAt = Date.now() + ID_LIFETIME_MS;
    }
    const key = `${topic} ${JSON.stringify(schema)}`;
    const id = this.ids.get(key) ?? (await this.evolve(`${topic}-value`, schema));
    this.ids.set(key, id);
    return id;
  }

  /** If the registry refuses a column's new type, the field keeps its earlier type beside it. */
  private async evolve(subject: string, schema: RecordSchema): Promise<number> {
    const versions = `${subjectPath('subjects', subject)}/versions`;
    try {
      return await this.register(versions, schema).catch(async (error: unknown) => {
        if (!isIncompatible(error)) throw error;
        return this.register(versions, withEarlierTypes(schema, await this.latest(versions)));
      });
    } catch (error) {
      if (!isIncompatible(error)) throw error;
      throw new TopickeepError(
        'refused',
        `The columns no longer fit ${subject}. ${error.message}`,
        {
          nextStep: `Relax the compatibility of ${subject}, or import into another topic. No row is lost: the import goes on from where it is.`,
        },
      );
    }
  }

  private async register(versions: string, schema: RecordSchema): Promise<number> {
    const body = { schema: JSON.stringify(schema) };
    const { id } = await this.registry.call<{ id?: number }>('POST', versions, body, this.signal);
    if (Number.isInteger(id)) return id as number;
    throw new TopickeepError('refused', `${this.registry.url} gave a schema no id`, {
      nextStep: 'Check that --schema-registry is a Confluent-compatible API.',
    });
  }

  private async latest(versions: string): Promise<Partial<RecordSchema>> {
    type Version = { schema: string; schemaType?: string };
    const version = await this.registry.find<Version>(`${versions}/latest`, this.signal);
    return version && (version.schemaType ?? 'AVRO') === 'AVRO' ? JSON.parse(version.schema) : {};
  }
}

function isIncompatible(error: unknown): error is RegistryError {
  return error instanceof RegistryError && error.answer.status === INCOMPATIBLE;
}
