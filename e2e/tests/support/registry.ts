import { AvroSerializer, SchemaRegistryClient, SerdeType } from '@confluentinc/schemaregistry';
import { jsonServer } from './http.ts';
import { answer } from './registry-api.ts';

/** What sets each product apart from Confluent's licensed registry, as its source shows. */
export const PRODUCTS = {
  'Confluent Community': { dropsRules: true, keys: false },
  Karapace: { modes: 'no route', contexts: false, keys: false },
  'Redpanda 24.1': { modes: 'no import', contexts: false, onlyCompatibility: true, keys: false },
  'Redpanda 25.3': { contexts: false, onlyCompatibility: true, keys: false },
};

/**
 * A stand-in for a schema registry. `traits` is one of `PRODUCTS`, and may have a `pageSize`.
 * `state.onRequest` may answer a request itself, or call its second argument for the usual answer.
 */
export async function startRegistry(traits = {}) {
  const state = {
    traits,
    versions: [],
    configs: new Map([['', { compatibilityLevel: 'BACKWARD' }]]),
    modes: new Map(),
    keks: [],
    dataKeys: [],
    /** The requests that have changed something. */
    writes: 0,
    onRequest: (_request, usual) => usual(),
  };
  const server = await jsonServer((request, body) =>
    state.onRequest(request, () => answer(state, request, body)),
  );
  const client = new SchemaRegistryClient({ baseURLs: [server.url] });
  /** Registers a schema, and writes a value with it as Confluent's client does. */
  const encode = async (topic, schema, value) => {
    const useSchemaId = await client.register(`${topic}-value`, { schemaType: 'AVRO', ...schema });
    return new AvroSerializer(client, SerdeType.VALUE, { useSchemaId }).serialize(topic, value);
  };
  return { ...server, state, client, encode };
}
