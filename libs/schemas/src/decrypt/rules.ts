/** Reads a schema's rule set for what its producers have encrypted, and with which keys. */
import { TopickeepError } from '@topickeep/runtime';
import { DEFAULT_ALGORITHM } from '../keys/key-id.ts';
import { ALGORITHMS, type Algorithm } from './keys/ciphers.ts';

const KEK_NAME = 'encrypt.kek.name';

/** What a registry keeps beside the text of a schema. */
export interface Contract {
  ruleSet?: { domainRules?: Written[]; encodingRules?: Written[]; enableAt?: string } | null;
  metadata?: { tags?: Record<string, string[]>; properties?: Record<string, string> } | null;
  /** The same id has also stood for the schema without encryption. */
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

export function encrypts(contract: Contract): boolean {
  const { payload, fields } = activeRules(contract);
  return payload.length + fields.length > 0;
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
  const parameter = (key: string): string | undefined =>
    written.params?.[key] ?? contract.metadata?.properties?.[key];
  if (written.type !== type) refuse(`has the type ${written.type}, and not ${type}`);
  const algorithm = parameter('encrypt.dek.algorithm') ?? DEFAULT_ALGORITHM;
  const isForAll =
    !contract.isInDoubt && /^(ALL|CLIENT)$/.test(contract.ruleSet?.enableAt ?? 'ALL');
  return {
    name,
    tags: written.tags ?? [],
    kekName: parameter(KEK_NAME) || refuse(`has no ${KEK_NAME}`),
    algorithm: ALGORITHMS.find((one) => one.name === algorithm) ?? refuse(`uses ${algorithm}`),
    isRotated: Number(parameter('encrypt.dek.expiry.days')) > 0,
    isSure: isForAll && /^WRITE/.test(written.mode ?? '') && !repeatsTags(written, all),
  };
}

/** Of rules with the very same tags, Java's client applies the first, and Node's applies all. */
function repeatsTags(rule: Written, all: Written[]): boolean {
  const tags = new Set(rule.tags);
  const hasSameTags = (other: Written): boolean =>
    other.mode === rule.mode && tags.symmetricDifference(new Set(other.tags)).size === 0;
  return tags.size > 0 && all.find(hasSameTags) !== rule;
}
