/** Compares what a registry holds with what was sent, as it may silently drop rules or settings. */
import { isDeepStrictEqual } from 'node:util';
import type { Finding } from '@topickeep/contracts';
import { finding, sampleNames, type SchemaVersion } from '@topickeep/layout';
import { encryptsAlike } from '../decrypt/rules.ts';
import { placeOf } from '../registry/subject-names.ts';

const NEXT_STEP =
  "Restore into an empty registry of the source's kind. Confluent's keeps rule sets only with a licence.";

const OTHER_RULES_STEP =
  'Consumers run the rules that the registry has. Delete that version permanently and run the restore again, or restore into an empty registry.';

/** The values that registries may spell out or leave out of a rule set. */
const DEFAULTS: Record<string, unknown> = { kind: 'TRANSFORM', mode: 'WRITEREAD', enableAt: 'ALL' };

type Compare = (ours: SchemaVersion, theirs: SchemaVersion) => boolean;

/** Finds lost or other rules, which are damage as consumers run them, and lost metadata. */
export function versionDifferences(wanted: SchemaVersion[], present: SchemaVersion[]): Finding[] {
  const there = new Map(present.map((one) => [placeOf(one), one]));
  const where = (test: Compare): string[] =>
    wanted
      .filter((ours) => {
        const theirs = there.get(placeOf(ours));
        return theirs && test(ours, theirs);
      })
      .map(placeOf);
  const lacksRules: Compare = (ours, theirs) => !!essence(ours.ruleSet) && !essence(theirs.ruleSet);
  // Metadata can tag fields and name keys, so equal rules may still encrypt in different ways.
  const hasOtherRules: Compare = (ours, theirs) =>
    !lacksRules(ours, theirs) &&
    !(
      isDeepStrictEqual(essence(ours.ruleSet), essence(theirs.ruleSet)) &&
      encryptsAlike(ours, theirs)
    );
  const lacksMetadata: Compare = (ours, theirs) => !holds(theirs.metadata, ours.metadata);
  return [
    ...lacking(
      'damage',
      where(lacksRules).map((place) => `the rule set of ${place}`),
    ),
    ...otherRules(where(hasOtherRules)),
    ...lacking(
      'warning',
      where(lacksMetadata).map((place) => `the metadata of ${place}`),
    ),
  ];
}

export function settingDifferences(settings: { subject: string; name: string }[]): Finding[] {
  return lacking(
    'warning',
    settings.map(({ subject, name }) => `the setting ${name} of ${subject || 'the registry'}`),
  );
}

/** Whether `theirs` holds all of `ours`. Registries differ in which empty fields they spell out. */
function holds(theirs: unknown, ours: unknown): boolean {
  if (ours === undefined || ours === null) return true;
  if (typeof ours !== 'object') return ours ? theirs === ours : !theirs;
  return Object.entries(ours).every(([key, value]) =>
    holds((theirs as Record<string, unknown> | undefined)?.[key], value),
  );
}

/** Strips a rule set of what has no effect: empty fields, defaults, `doc` and the order of tags. */
function essence(value: unknown, name = ''): unknown {
  if (!value || name === 'doc' || value === DEFAULTS[name]) return undefined;
  if (typeof value !== 'object') return value;
  const entries = Object.entries(name === 'tags' && Array.isArray(value) ? value.toSorted() : value)
    .map(([key, inner]) => [key, essence(inner, key)])
    .filter(([, inner]) => inner !== undefined);
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

function otherRules(places: string[]): Finding[] {
  if (places.length === 0) return [];
  const message = `The schema registry has ${sampleNames(places)} with other rules than the archive, or other metadata for them`;
  return [finding('damage', 'schemas-differ', { message, nextStep: OTHER_RULES_STEP })];
}

function lacking(severity: 'damage' | 'warning', things: string[]): Finding[] {
  if (things.length === 0) return [];
  const message = `The schema registry lacks ${sampleNames(things)}`;
  return [finding(severity, 'schemas-differ', { message, nextStep: NEXT_STEP })];
}
