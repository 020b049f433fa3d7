/**
 * The routes of the stand-in registry: subjects, versions, ids, contexts, aliases, references, soft
 * deletion, settings and import mode. It checks no compatibility, and runs no rule.
 */
import { isDeepStrictEqual } from 'node:util';
import { Reply } from './http.ts';
import { serialized } from './protobuf-descriptors.ts';
import { routeKeys } from './registry-keys.ts';
import { pageOf, refuse } from './registry-replies.ts';

export function answer(state, { method, url }, text) {
  const { pathname, searchParams } = new URL(url, 'http://registry');
  const query = Object.fromEntries(searchParams);
  const path = withoutContext(pathname.split('/').slice(1).map(decodeURIComponent), query);
  const { modes } = state.traits;
  if (path[0] === 'mode' && method !== 'GET') {
    if (modes === 'no route') return new Reply(405, 'Method Not Allowed');
    // Redpanda judges each value as its parser meets it, before the end of the body.
    if (modes === 'no import' && text.includes('"IMPORT"'))
      return refuse(422, 42204, 'Invalid mode. Valid values are READWRITE, READONLY');
  }
  let body;
  try {
    body = JSON.parse(text || '{}');
  } catch {
    return refuse(400, 400, 'The body is not JSON');
  }
  const isForKeys = path[0] === 'dek-registry' && state.traits.keys !== false;
  const result = (isForKeys ? routeKeys : route)(state, method, path, query, body);
  if (method !== 'GET' && !(result instanceof Reply && result.status >= 300)) state.writes++;
  const wantsDescriptor = query.format === 'serialized' && result.schemaType === 'PROTOBUF';
  return wantsDescriptor ? { ...result, schema: serialized(result.schema) } : result;
}

/** Under `/contexts/<name>`, every subject that names no context is in that one. */
function withoutContext(path, query) {
  if (path[0] !== 'contexts' || path.length < 3) return path;
  const [, context, kind, name = '', ...rest] = path;
  const inside = (subject = '') => (/^:[.*]/.test(subject) ? subject : `:${context}:${subject}`);
  if (kind === 'dek-registry')
    return path.slice(2).map((part, index) => (index === 5 ? inside(part) : part));
  query.subject = inside(query.subject);
  query.subjectPrefix = inside(query.subjectPrefix);
  return [
    kind,
    kind === 'schemas' || (kind === 'subjects' && !name) ? name : inside(name),
    ...rest,
  ];
}

function contextOf({ traits }, subject = '') {
  return (traits.contexts !== false && /^:\.[^:]+:/.exec(subject)?.[0]) || '';
}

function beside(state, parent, subject) {
  return contextOf(state, subject) ? subject : contextOf(state, parent) + subject;
}

function route(state, method, [kind, given = '', part, version], query, body) {
  const name = given.replace(/^:\.:/, '');
  const visible = state.versions.filter((one) => query.deleted === 'true' || !one.deleted);
  const listed = visible.filter(({ subject }) => hasPrefix(state, subject, query.subjectPrefix));
  const page = (items) => pageOf(state, query, items);
  if (kind === 'config') return configure(state, method, name, body);
  if (kind === 'mode') return setting(state.modes, method, name, body);
  if (kind === 'contexts' && state.traits.contexts !== false) {
    const names = state.versions.map(({ subject }) => contextOf(state, subject).slice(1, -1));
    return page([...new Set(['.', ...names.filter(Boolean)])]);
  }
  if (kind === 'schemas' && version === 'subjects') {
    const inContext = (one) => contextOf(state, one.subject) === contextOf(state, query.subject);
    return page(
      visible.filter((one) => one.id === Number(part) && inContext(one)).map((one) => one.subject),
    );
  }
  if (kind === 'schemas') return name ? byId(state, Number(part), query.subject) : page(listed);
  if (kind !== 'subjects') return refuse(404, 404, 'Not found');
  if (name === '') return page([...new Set(listed.map(({ subject }) => subject))]);

  const subject = beside(state, name, state.configs.get(name)?.alias ?? name);
  const own = visible.filter((one) => one.subject === subject);
  if (method === 'POST' && part) return register(state, subject, body);
  if (own.length === 0) return refuse(404, 40401, 'Subject not found');
  if (method === 'POST')
    return own.findLast((one) => isSame(one, body)) ?? refuse(404, 40403, 'Schema not found');
  if (version === undefined) return page(own.map((one) => one.version));
  const found =
    version === 'latest' ? own.at(-1) : own.find((one) => one.version === Number(version));
  if (found && method === 'DELETE') return ((found.deleted = true), found.version);
  return found ?? refuse(404, 40402, 'Version not found');
}

/** Rules are part of what an id stands for. A request that names no rules matches any. */
function isSame(one, { schema, ruleSet = one.ruleSet }) {
  const isDescriptor = one.schemaType === 'PROTOBUF' && /^[\w+/=]+$/.test(schema);
  const text = isDescriptor ? serialized(one.schema) : one.schema;
  return text === schema && isDeepStrictEqual(one.ruleSet ?? null, ruleSet ?? null);
}

/** A new version takes on the rule set of its settings. The real registry merges them by name. */
function ruleSetOf({ traits, configs }, subject, body) {
  if (traits.dropsRules) return undefined;
  if (body.id > 0) return body.ruleSet;
  const settings = { ...configs.get(''), ...configs.get(subject) };
  return settings.overrideRuleSet ?? body.ruleSet ?? settings.defaultRuleSet;
}

function hasPrefix({ traits }, subject, prefix = '') {
  return (prefix === ':*:' && traits.contexts !== false) || subject.startsWith(prefix);
}

function byId(state, id, subject) {
  const context = contextOf(state, subject);
  return (
    state.versions.find((one) => one.id === id && contextOf(state, one.subject) === context) ??
    refuse(404, 40403, 'Schema not found')
  );
}

function configure({ configs, traits }, method, name, { compatibility, ...rest }) {
  if (traits.onlyCompatibility && Object.keys(rest).length > 0)
    return refuse(422, 422, 'The body has an unknown field');
  if (traits.dropsRules) for (const key of ['defaultRuleSet', 'overrideRuleSet']) delete rest[key];
  return setting(configs, method, name, {
    ...configs.get(name),
    ...(compatibility && { compatibilityLevel: compatibility }),
    ...rest,
  });
}

function setting(settings, method, name, value) {
  if (method === 'PUT') return (settings.set(name, value), value);
  const found = settings.get(name) ?? refuse(404, 40408, 'Not configured');
  if (method === 'DELETE') settings.delete(name);
  return found;
}

function register(state, subject, body) {
  const { versions, modes, configs } = state;
  const { version, schemaType = 'AVRO', references = [], metadata } = body;
  if (body.id > 0 !== (modes.get(subject)?.mode === 'IMPORT'))
    return refuse(422, 42205, 'Wrong mode for this request');
  const isThere = (wanted) =>
    versions.some(
      (one) =>
        one.subject === beside(state, subject, wanted.subject) && one.version === wanted.version,
    );
  if (!references.every(isThere)) return refuse(422, 42201, 'A reference is missing');
  const context = contextOf(state, subject);
  const normalizes = (configs.get(subject) ?? configs.get(context))?.normalize;
  const schema = normalizes ? JSON.stringify(JSON.parse(body.schema)) : body.schema;
  const peers = versions.filter((one) => contextOf(state, one.subject) === context);
  if (peers.some((one) => one.id === body.id && one.schema !== schema))
    return refuse(422, 42205, 'The id means another schema');
  const own = peers.filter((one) => one.subject === subject);
  const ruleSet = ruleSetOf(state, subject, body);
  const known = own.find((one) => isSame(one, { schema, ruleSet }));
  if (known) return known;
  const id =
    body.id ||
    (peers.find((one) => isSame(one, { schema, ruleSet: ruleSet ?? null }))?.id ??
      Math.max(100, ...peers.map((one) => one.id)) + 1);
  const place = { subject, version: version || own.length + 1 };
  versions.push({ ...place, id, schema, schemaType, references, metadata, ruleSet });
  return { id };
}
