import { mkdtempSync, rmSync } from 'node:fs';
import { constants, tmpdir } from 'node:os';
import { join } from 'node:path';

const pending = new Set<() => void>();

/** Runs what is still registered, newest first: processes die before their folders go. */
export function cleanUp(): void {
  for (const action of [...pending].reverse()) {
    pending.delete(action);
    action();
  }
}

process.on('exit', cleanUp);
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
  process.once(signal, () => process.exit(128 + constants.signals[signal]));
}

/** Runs `action` when this process ends, on Ctrl-C too. Returns a function that cancels it. */
export function onExit(action: () => void): () => void {
  pending.add(action);
  return () => void pending.delete(action);
}

export function removeFolder(path: string): void {
  rmSync(path, { recursive: true, force: true, maxRetries: 5 });
}

/** An empty folder that is removed when this process ends. */
export function tempDir(label = 'tmp'): string {
  const path = mkdtempSync(join(process.env.TOPICKEEP_TEST_TMP ?? tmpdir(), `topickeep-${label}-`));
  onExit(() => removeFolder(path));
  return path;
}
