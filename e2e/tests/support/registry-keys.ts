/**
 * The stand-in's routes under `/dek-registry/v1/keks`, with the statuses and error codes of
 * Confluent's server. With the trait `oldKeyRoutes`, a data key is created only by `POST …/deks`,
 * and `deleted` is neither taken in a request nor shown in an answer.
 */
import { Reply } from './http.ts';
import { generateKey, unwrap, wrap } from './local-kms.ts';
import { pageOf, refuse } from './registry-replies.ts';

const DEFAULT_ALGORITHM = 'AES256_GCM';
const notFound = (name) => refuse(404, 40470, `Key '${name}' not found`);
const exists = (name) => refuse(409, 40971, `Key '${name}' already exists`);
const invalid = (field) => refuse(422, 42271, `Invalid or missing ${field}`);
const visible = (query) => (one) => query.deleted === 'true' || !one.deleted;

export function routeKeys(state, method, [, api, keks, name, part, ...rest], query, body) {
  if (api !== 'v1' || keks !== 'keks') return refuse(404, 404, 'Not found');
  if (state.traits.oldKeyRoutes) delete body.deleted;
  if (!name && method === 'POST') return createKek(state, body);
  if (!name) return pageOf(state, query, state.keks.filter(visible(query)).map(nameOf).sort());

  const seesDeleted = method === 'DELETE' || query.deleted === 'true' || body.deleted;
  const kek = state.keks.find((one) => one.name === name && (seesDeleted || !one.deleted));
  if (!kek) return notFound(name);
  if (part === 'deks') return routeDataKeys(state, method, kek, rest, query, body);
  if (method === 'GET') return shown(state, kek);
  if (method === 'PUT') return Object.assign(kek, body, { ts: Date.now() });
  const blocks = (key) => key.kekName === name && (query.permanent === 'true' || !key.deleted);
  if (state.dataKeys.some(blocks)) return refuse(422, 42272, `Key '${name}' has references`);
  return remove(state.keks, [kek], query);
}

const nameOf = ({ name }) => name;

function routeDataKeys(state, method, kek, [given, part, version], query, body) {
  const subject = state.configs.get(given)?.alias ?? given;
  if (method === 'POST' && subject && state.traits.oldKeyRoutes)
    return refuse(405, 405, 'Method Not Allowed');
  if (method === 'POST') return createDataKey(state, kek, subject ?? body.subject, query, body);
  const seen = visible(method === 'DELETE' ? { deleted: 'true' } : query);
  const all = state.dataKeys.filter((key) => key.kekName === kek.name && seen(key));
  if (!subject) return pageOf(state, query, [...new Set(all.map((key) => key.subject))].sort());

  const { algorithm = DEFAULT_ALGORITHM } = query;
  const own = all
    .filter((key) => key.subject === subject && key.algorithm === algorithm)
    .sort((a, b) => a.version - b.version);
  if (part && !version) return pageOf(state, query, own.map(versionOf));
  const isLatest = version === 'latest' || version === '-1';
  const key = isLatest ? own.at(-1) : own.find((one) => one.version === Number(version ?? 1));
  if (method === 'DELETE' && !version && own.length > 0) return remove(state.dataKeys, own, query);
  if (!key) return notFound(subject);
  return method === 'DELETE' ? remove(state.dataKeys, [key], query) : shownKey(state, kek, key);
}

const versionOf = ({ version }) => version;

function createKek(state, { name, kmsType, kmsKeyId, kmsProps = {}, doc, shared, deleted }) {
  if (!/^[\p{L}_][\p{L}\d_-]*$/u.test(name ?? '')) return invalid('name');
  if (!kmsType || !kmsKeyId) return invalid('kmsKeyId');
  if (state.keks.some((one) => one.name === name)) return exists(name);
  const kek = { name, kmsType, kmsKeyId, kmsProps, doc, shared: Boolean(shared), ts: Date.now() };
  state.keks.push(Object.assign(kek, deleted && { deleted }));
  return shown(state, kek);
}

function createDataKey(state, kek, subject, query, body) {
  const { algorithm = DEFAULT_ALGORITHM, version = 1, deleted } = body;
  const id = { kekName: kek.name, subject, algorithm, version };
  const old = state.dataKeys.find((key) => Object.keys(id).every((n) => key[n] === id[n]));
  if (old && query.rewrap !== 'true') return exists(subject);
  const { encryptedKeyMaterial = kek.shared && wrap(generateKey(algorithm)) } = body;
  if (!encryptedKeyMaterial) return invalid('encryptedKeyMaterial');
  const key = Object.assign(old ?? id, { encryptedKeyMaterial, ts: Date.now() });
  if (deleted) key.deleted = true;
  if (!old) state.dataKeys.push(key);
  return shownKey(state, kek, key);
}

function remove(list, chosen, query) {
  const isPermanent = query.permanent === 'true';
  if (isPermanent && chosen.some(({ deleted }) => !deleted))
    return refuse(404, 40471, 'The key was not soft-deleted first');
  for (const one of chosen) {
    if (isPermanent) list.splice(list.indexOf(one), 1);
    else Object.assign(one, { deleted: true, ts: Date.now() });
  }
  return new Reply(204);
}

function shown({ traits }, one) {
  return traits.oldKeyRoutes ? { ...one, deleted: undefined } : one;
}

/** For a shared KEK, the registry asks the KMS itself and adds the plain key to its answer. */
function shownKey(state, kek, key) {
  const keyMaterial = kek.shared ? unwrap(key.encryptedKeyMaterial) : undefined;
  return { ...shown(state, key), keyMaterial };
}
