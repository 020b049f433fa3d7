/** Reads a schema's rule set for what its producers have encrypted, and with which keys. */
import type { SchemaVersion } from '@topickeep/layout';
import { TopickeepError } from '@topickeep/runtime';
import { DEFAULT_ALGORITHM } from '../keys/key-id.ts';
import { ALGORITHMS, type Algorithm } from './keys/ciphers.ts';

const KEK_NAME = 'encrypt.kek.name';

/** What a registry keeps beside the text of a schema. */
export interface Contract {
  ruleSet?: { domainRules?: Written[]; encodingRules?: Written[]; enableAt?: string } | null;
  metadata?: { tags?: Record<string, string[]>; properties?: Record<string, string> } | null;
  /** The same id has also stood for the schema with other encryption, or none. */
  isInDoubt?: boolean;
}

interface Written {
  name?: string;
  type?: string;
  kind?: string;
  mode?: string;
  tags?: string[];
  params?: Record<string, string>;
  disabled?: boolean;
}

export interface Rule {
  name: string;
  /** A rule without tags is for every field. */
  tags: string[];
  kekName: string;
  algorithm: Algorithm;
  /** Whether each ciphertext starts with the version of its data key. */
  isRotated: boolean;
  /** False if only some producers apply the rule. */
  isSure: boolean;
}

/** Each list is in the order in which its rules are undone. */
export interface Rules {
  payload: Rule[];
  fields: Rule[];
}

export interface KeySettings {
  kekName: string;
  algorithm: string;
  /** Producers add a version once the newest is this old. Zero means that they use version 1. */
  expiryDays: number;
}

/** Lists the keys of a contract's encryption rules. A rule that names no KEK cannot run. */
export function keySettingsOf(contract: Contract): KeySettings[] {
  const { payload, fields } = activeRules(contract);
  return [...fields, ...payload]
    .filter(({ type }) => type === 'ENCRYPT' || type === 'ENCRYPT_PAYLOAD')
    .map((rule) => keySettings(rule, contract))
    .filter(({ kekName }) => kekName !== '');
}

export function encrypts(contract: Contract): boolean {
  const { payload, fields } = activeRules(contract);
  return payload.length + fields.length > 0;
}

/** Gives a text that is the same for two contracts only if they encrypt the same fields alike. */
export function encryptionOf(contract: Contract): string {
  if (!encrypts(contract)) return '';
  const describe = (rule: Written): unknown[] => [
    rule.type,
    rule.tags?.toSorted() ?? [],
    keyOf(rule, contract),
  ];
  const { payload, fields } = activeRules(contract);
  const tags = Object.entries(contract.metadata?.tags ?? {}).map(([path, all]) => [
    path,
    ...all.toSorted(),
  ]);
  return JSON.stringify([payload.map(describe), fields.map(describe), tags.sort()]);
}

export function encryptsAlike(a: SchemaVersion, b: SchemaVersion): boolean {
  return encryptionOf(a as Contract) === encryptionOf(b as Contract);
}

/** Throws `damaged` if the contract has a rule that cannot be undone. */
export function rulesOf(contract: Contract): Rules {
  const { payload, fields } = activeRules(contract);
  const read = (all: Written[], type: string): Rule[] =>
    all.map((written) => ruleOf(written, type, all, contract)).reverse();
  return { payload: read(payload, 'ENCRYPT_PAYLOAD'), fields: read(fields, 'ENCRYPT') };
}

/** Every rule of the encoding phase changes the bytes. Other rules matter only if they encrypt. */
function activeRules({ ruleSet }: Contract): Record<keyof Rules, Written[]> {
  const active = (rules: Written[] | undefined): Written[] => {
    if (ruleSet?.enableAt === 'NONE') return [];
    const enabled = (rules ?? []).filter(({ disabled, kind }) => !disabled && kind !== 'CONDITION');
    // A rule for reading alone is the other half of a rule for writing, if there is one.
    return enabled.filter(
      ({ mode, type }) =>
        mode !== 'READ' || !enabled.some((other) => other.mode === 'WRITE' && other.type === type),
    );
  };
  const isEncryption = ({ type, params }: Written): boolean =>
    /^ENCRYPT/.test(type ?? '') || params?.[KEK_NAME] !== undefined;
  return {
    payload: active(ruleSet?.encodingRules),
    fields: active(ruleSet?.domainRules).filter(isEncryption),
  };
}

function ruleOf(written: Written, type: string, all: Written[], contract: Contract): Rule {
  const name = written.name ?? type;
  const refuse = (why: string): never => {
    throw new TopickeepError('damaged', `its rule ${name} cannot be undone, as it ${why}`);
  };
  if (written.type !== type) refuse(`has the type ${written.type}, and not ${type}`);
  const { kekName, algorithm, isRotated } = keyOf(written, contract);
  const isForAll =
    !contract.isInDoubt && /^(ALL|CLIENT)$/.test(contract.ruleSet?.enableAt ?? 'ALL');
  return {
    name,
    tags: written.tags ?? [],
    kekName: kekName || refuse(`has no ${KEK_NAME}`),
    algorithm: ALGORITHMS.find((one) => one.name === algorithm) ?? refuse(`uses ${algorithm}`),
    isRotated,
    isSure: isForAll && /^WRITE/.test(written.mode ?? '') && !repeatsTags(written, all),
  };
}

function keyOf(
  rule: Written,
  contract: Contract,
): { kekName: string; algorithm: string; isRotated: boolean } {
  const { expiryDays, ...key } = keySettings(rule, contract);
  return { ...key, isRotated: expiryDays > 0 };
}

/** Clients look for a parameter in the schema's metadata if the rule lacks it. */
function keySettings({ params }: Written, { metadata }: Contract): KeySettings {
  const all = { ...metadata?.properties, ...params };
  return {
    kekName: all[KEK_NAME] ?? '',
    algorithm: all['encrypt.dek.algorithm'] ?? DEFAULT_ALGORITHM,
    expiryDays: Number(all['encrypt.dek.expiry.days']) || 0,
  };
}

/** Of rules with the very same tags, Java's client applies the first, and Node's applies all. */
function repeatsTags(rule: Written, all: Written[]): boolean {
  const tags = new Set(rule.tags);
  const hasSameTags = (other: Written): boolean =>
    other.mode === rule.mode && tags.symmetricDifference(new Set(other.tags)).size === 0;
  return tags.size > 0 && all.find(hasSameTags) !== rule;
}
