import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rename } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { onExit, removeFolder } from '../cleanup.ts';

export const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'topickeep');

/** For a server that refuses to run as root, and as another user cannot see into root's home. */
export const PUBLIC_CACHE = process.getuid?.() === 0 ? '/var/cache/topickeep' : CACHE;

/** Fills a private folder and renames it into place, so concurrent runs need no lock. */
export async function cached(
  name: string,
  inputs: (string | Buffer)[],
  fill: (dir: string, finalPath: string) => Promise<void>,
  home = CACHE,
): Promise<string> {
  const hash = inputs.reduce((sum, input) => sum.update(input), createHash('sha256'));
  const path = join(home, `${name}-${hash.digest('hex').slice(0, 12)}`);
  if (existsSync(path)) return path;

  await mkdir(home, { recursive: true });
  const draft = await mkdtemp(`${path}.draft-`);
  onExit(() => removeFolder(draft));
  await fill(draft, path);
  await rename(draft, path).catch((error: unknown) => {
    if (!existsSync(path)) throw error;
  });
  return path;
}
