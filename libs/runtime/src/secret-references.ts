import { TopickeepError } from './errors.ts';
import { parseProperties } from './properties.ts';
import { readTextFile } from './text-file.ts';

const REFERENCE = /\$\{(env|file):([^}]*)\}/g;

/**
 * Replaces `${env:NAME}`, `${file:path:key}` (a key of a properties file, as in Kafka's config
 * providers) and `${file:path}` (a whole file). `what` names the setting in an error.
 */
export function resolveReferences(
  text: string,
  what: string,
  env: NodeJS.ProcessEnv = process.env,
): string {
  return text.replace(REFERENCE, (_, provider: string, target: string) => {
    const value = provider === 'env' ? env[target] : fromFile(target);
    if (value !== undefined) return value;
    throw new TopickeepError('usage', `${what} refers to ${provider}:${target}, which is not set`, {
      nextStep: provider === 'env' ? 'Set that variable.' : 'Add that key to the file.',
    });
  });
}

function fromFile(target: string): string | undefined {
  const [, path, key] = /^(.+):([^:/\\]+)$/.exec(target) ?? [];
  if (!path || !key) return readTextFile(target).trim();
  return parseProperties(readTextFile(path), path).get(key)?.value;
}
