import { AvroSerializer, SchemaRegistryClient, SerdeType } from '@confluentinc/schemaregistry';
import { jsonServer, Reply } from './http.ts';

const refuse = (status, error_code, message) => new Reply(status, { error_code, message });

/**
 * A stand-in for Confluent's Schema Registry, from its API reference: subjects, versions, ids,
 * references, soft deletion, compatibility settings and import mode. It checks no compatibility.
 */
export async function startRegistry() {
  const state = { versions: [], configs: new Map([['', 'BACKWARD']]), modes: new Map(), writes: 0 };
  const server = await jsonServer(({ method, url }, body) => {
    const { pathname, searchParams } = new URL(url, 'http://registry');
    if (method !== 'GET') state.writes++;
    return route(
      state,
      method,
      pathname.split('/').slice(1).map(decodeURIComponent),
      searchParams.get('deleted') === 'true',
      JSON.parse(body || '{}'),
    );
  });
  const client = new SchemaRegistryClient({ baseURLs: [server.url] });
  /** Registers a schema, and writes a value with it as Confluent's client does. */
  const encode = async (topic, schema, value) => {
    const useSchemaId = await client.register(`${topic}-value`, { schemaType: 'AVRO', ...schema });
    return new AvroSerializer(client, SerdeType.VALUE, { useSchemaId }).serialize(topic, value);
  };
  return { ...server, state, client, encode };
}

function route(state, method, [kind, name = '', part, version], deleted, body) {
  const visible = state.versions.filter((one) => deleted || !one.deleted);
  const own = visible.filter(({ subject }) => subject === name);
  if (kind === 'config' || kind === 'mode') return setting(state, kind, method, name, body);
  if (kind === 'schemas')
    return (
      state.versions.find(({ id }) => id === Number(part)) ?? refuse(404, 40403, 'Schema not found')
    );
  if (name === '') return [...new Set(visible.map(({ subject }) => subject))];
  if (method === 'POST' && part) return register(state, name, body);
  if (own.length === 0) return refuse(404, 40401, 'Subject not found');
  if (method === 'POST')
    return (
      own.find(({ schema }) => schema === body.schema) ?? refuse(404, 40403, 'Schema not found')
    );
  if (version === undefined) return own.map((one) => one.version);
  const found =
    version === 'latest' ? own.at(-1) : own.find((one) => one.version === Number(version));
  if (found && method === 'DELETE') return ((found.deleted = true), found.version);
  return found ?? refuse(404, 40402, 'Version not found');
}

function setting(state, kind, method, name, body) {
  const [settings, field] =
    kind === 'config' ? [state.configs, 'compatibilityLevel'] : [state.modes, 'mode'];
  if (method === 'PUT') return (settings.set(name, body.compatibility ?? body.mode), body);
  const answer = settings.has(name)
    ? { [field]: settings.get(name) }
    : refuse(404, 40408, 'Not configured');
  if (method === 'DELETE') settings.delete(name);
  return answer;
}

function register(
  { versions, modes },
  subject,
  { id, version, schema, schemaType = 'AVRO', references = [] },
) {
  if (id > 0 !== (modes.get(subject) === 'IMPORT'))
    return refuse(422, 42205, 'Wrong mode for this request');
  const isThere = (wanted) =>
    versions.some((one) => one.subject === wanted.subject && one.version === wanted.version);
  if (!references.every(isThere)) return refuse(422, 42201, 'A reference is missing');
  const own = versions.filter((one) => one.subject === subject);
  const known = own.find((one) => one.schema === schema);
  if (known) return known;
  id ||=
    versions.find((one) => one.schema === schema)?.id ??
    Math.max(100, ...versions.map((one) => one.id)) + 1;
  versions.push({
    subject,
    id,
    version: version || own.length + 1,
    schema,
    schemaType,
    references,
  });
  return { id };
}
