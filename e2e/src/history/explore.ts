import { drawHistory } from './generator.ts';
import { play, type Played } from './play.ts';
import type { Servers } from './servers.ts';
import { shrink } from './shrink.ts';

export interface Exploration {
  /** One history is drawn from each. */
  seeds: Iterator<number>;
  parallel: number;
  /** How long a failing history may be shrunk. */
  shrinkMs: number;
  keepGoing?: boolean;
  onFailure?(report: string): void;
}

export interface Explored {
  played: Played[];
  reports: string[];
}

export async function explore(servers: Servers, options: Exploration): Promise<Explored> {
  const { seeds, parallel, shrinkMs, keepGoing, onFailure } = options;
  const result: Explored = { played: [], reports: [] };
  let stopped = false;
  const work = async (): Promise<void> => {
    for (let next = seeds.next(); !next.done && !stopped; next = seeds.next()) {
      const played = await play(servers, drawHistory(next.value));
      result.played.push(played);
      if (!played.failure) continue;
      stopped = !keepGoing;
      const shortest = await shrink(played, (history) => play(servers, history), shrinkMs);
      const report = `The history of seed ${next.value} failed.\n${describePlay(shortest)}`;
      result.reports.push(report);
      onFailure?.(report);
    }
  };
  await Promise.all(Array.from({ length: parallel }, work));
  return result;
}

/** `replay` gives the command that plays a history again, from its JSON. */
export function describePlay(
  { transcript, failure, history }: Played,
  replay = (json: string): string => `npm run histories -- --replay '${json}'`,
): string {
  return [
    ...transcript.map((line) => `  ${line}`),
    failure?.message ?? 'All three rules held.',
    `Replay: ${replay(JSON.stringify(history))}\n`,
  ].join('\n');
}

export function summarize(played: Played[]): Record<string, unknown> {
  const restoring = played.filter(({ restoreExits }) => restoreExits.length > 0);
  const share = (holds: (exits: Played['restoreExits']) => boolean): number => {
    const count = restoring.filter(({ restoreExits }) => holds(restoreExits)).length;
    return Number((count / Math.max(restoring.length, 1)).toFixed(3));
  };
  const kinds = Map.groupBy(played.flatMap(({ taken }) => taken).sort(), (kind) => kind);
  const checks = played.flatMap(({ checkExits }) => checkExits);
  return {
    histories: played.length,
    failed: played.filter(({ failure }) => failure).length,
    commands: played.reduce((sum, { commands }) => sum + commands, 0),
    withRestore: restoring.length,
    lastRestoreExit0: share((exits) => exits.at(-1) === 0),
    everyRestoreExit0: share((exits) => exits.every((exit) => exit === 0)),
    checksCovered: checks.filter((exit) => exit === 0).length,
    checksNotCovered: checks.filter((exit) => exit === 3).length,
    exportsComplete: played.flatMap(({ exportExits }) => exportExits).filter((exit) => exit === 0)
      .length,
    steps: Object.fromEntries([...kinds].map(([kind, all]) => [kind, all.length])),
  };
}
