import type { SchemaVersion } from '@topickeep/layout';
import { keySettingsOf, type Contract, type KeySettings } from '../decrypt/rules.ts';
import type { Series } from './key-id.ts';

/** The key that an encryption rule makes producers use. */
export interface KeyRule extends Series, KeySettings {}

export function keyRulesOf(version: SchemaVersion): KeyRule[] {
  return keySettingsOf(version as Contract).map((key) => ({ subject: version.subject, ...key }));
}
