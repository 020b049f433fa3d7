import type { SchemaVersion } from '@topickeep/layout';
import { DEFAULT_ALGORITHM, type Series } from './key-id.ts';

const ENCRYPTING_TYPES = ['ENCRYPT', 'ENCRYPT_PAYLOAD'];

/** The key that an encryption rule makes producers use. */
export interface KeyRule extends Series {
  /** Producers add a version once the newest is this old. Zero means that they use version 1. */
  expiryDays: number;
}

interface Rule {
  type?: string;
  disabled?: boolean;
  params?: Record<string, string>;
}

/** Lists the keys of a version's enabled encryption rules. A rule that names no KEK cannot run. */
export function keyRulesOf({ subject, ruleSet, metadata }: SchemaVersion): KeyRule[] {
  const { domainRules, encodingRules } = (ruleSet ?? {}) as Record<string, Rule[] | undefined>;
  const { properties } = (metadata ?? {}) as { properties?: Record<string, string> };
  return [...(domainRules ?? []), ...(encodingRules ?? [])]
    .filter(({ type = '', disabled }) => ENCRYPTING_TYPES.includes(type) && !disabled)
    .map(({ params }) => {
      // Clients look for a parameter in the schema's metadata if the rule lacks it.
      const all = { ...properties, ...params };
      return {
        subject,
        kekName: all['encrypt.kek.name'] ?? '',
        algorithm: all['encrypt.dek.algorithm'] ?? DEFAULT_ALGORITHM,
        expiryDays: Number(all['encrypt.dek.expiry.days']) || 0,
      };
    })
    .filter(({ kekName }) => kekName !== '');
}
