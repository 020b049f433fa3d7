import { usageError } from '@topickeep/runtime';

/** Java's clients put this before the name of each setting. */
const JAVA_PREFIX = /^rule\.executors\.[^.]+\.param\./;

/** Reads `name=value` settings, on lines of their own or with commas between them. */
export function parseKmsConfig(text = ''): Map<string, string> {
  const lines = text.split(/\r?\n/).filter((line) => !/^\s*(#|$)/.test(line));
  // A value may have commas too, so only one that a name follows ends it.
  const settings = lines.flatMap((line) => line.split(/,(?=\s*[a-z][\w.]*\s*=)/));
  return new Map(settings.map(parseSetting));
}

function parseSetting(setting: string): [string, string] {
  const [, name, value = ''] = /^\s*([\w.]+)\s*=(.+)$/.exec(setting) ?? [];
  if (name) return [name.replace(JAVA_PREFIX, ''), value.trim()];
  throw usageError(
    '--kms-config is not a list of name=value',
    'Give it as secret=… or token.id=….',
  );
}
