/** Which lives a restore may bring back, and whether the history leaves it room to refuse. */
import type { Place } from '../history.ts';
import { selected, type Archived, type Copy, type Life, type Sightings } from './state.ts';

export interface Choice {
  lives: Archived[];
  clear: boolean;
}

export interface Question {
  place: Place;
  /** The life that is in the target now. */
  target?: Life;
  generation?: number;
  until?: number;
}

const NONE: Choice = { lives: [], clear: false };

export function choose(sightings: Sightings, question: Question): Choice {
  const { generation, until, target } = question;
  if (generation !== undefined) {
    const lives = livesIn(sightings).filter((each) => each.generation === generation);
    return { lives, clear: lives.length === 1 && lives[0]?.life !== target };
  }
  const usable = sightings.filter((each) => each.life !== target && !isHalfMade(each));
  if (usable.length === 0 && target?.archived) return { lives: [target.archived], clear: false };
  if (until === undefined || livesIn(usable).length < 2) return latest(usable, question.place);
  return liveAt(usable, until, question.place);
}

/** In the order in which they were last seen. */
export function livesIn(sightings: Sightings): Archived[] {
  return [...new Set(sightings.toReversed())].reverse();
}

function isHalfMade({ copy }: Archived): boolean {
  return copy !== undefined && !copy.finished && !copy.written;
}

function doubtful(...lives: Archived[][]): Choice {
  return { lives: [...new Set(lives.flat())], clear: false };
}

function latest(sightings: Sightings, place: Place): Choice {
  const placeOf = ({ life }: Archived): Place => life.place;
  // Copies that nothing else has followed carry their original on, on whichever cluster.
  const lastOriginal = sightings.findLastIndex(({ copy }) => !copy);
  const places = sightings.slice(0, lastOriginal + 1).map(placeOf);
  const strays = places.filter((each) => each !== places[0]);
  if (strays.length === 0) return newestOf(livesIn(sightings), place);

  const byPlace = Map.groupBy(livesIn(sightings), placeOf);
  // A stray sighting of a copy that applications use may be of a failover.
  const inUse = sightings.some((each) => each.copy?.written && placeOf(each) !== places[0]);
  const oneStray = strays.length === 1 && places.at(-1) === places[0] && !inUse;
  const first = places[0] as Place;
  if (oneStray && sightings.slice(lastOriginal).every((each) => placeOf(each) === first)) {
    return newestOf(byPlace.get(first) ?? [], place);
  }
  return doubtful(...[...byPlace.values()].map((lives) => newestOf(lives, place).lives));
}

function newestOf(lives: Archived[], place: Place): Choice {
  const newest = lives.at(-1);
  if (!newest) return NONE;
  const earlier = lives.slice(0, -1);
  const before = newestOf(earlier, place);
  const { copy, life } = newest;
  if (copy) return copyOrOriginal(newest, copy, before);
  // A copy that was put to use may be a drill, or a failover that the old cluster has outlived.
  const used = earlier.filter((each) => each.copy?.written && each.life.bornAt > life.bornAt);
  if (used.length > 0) return doubtful([newest], used);
  // An application may have made the topic again by accident, and the operator deleted that.
  const undone = life.deleted && life.place === place;
  const larger = earlier.filter(({ rows }) => rows.length > newest.rows.length);
  const smaller = larger.some((each) => !isCutFrom(life, each));
  if (life.cutFrom)
    return undone && smaller ? doubtful([newest], larger) : { lives: [newest], clear: true };
  if (undone && smaller && newest.rows.length === 0) return before;
  if (undone && smaller) return doubtful([newest], before.lives);
  if (undone && newest.rows.length === 0) return { lives: [newest, ...before.lives], clear: true };
  return { lives: [newest], clear: true };
}

function isCutFrom({ cutFrom }: Life, other: Archived): boolean {
  return cutFrom !== undefined && (cutFrom === other || isCutFrom(cutFrom.life, other));
}

function copyOrOriginal(newest: Archived, copy: Copy, before: Choice): Choice {
  const either = doubtful([newest], copy.of, before.lives);
  if (!copy.finished || !copy.whole) return either;
  const owed = Math.max(...copy.of.map((original) => selected(original, {}).length));
  const behind = copy.due.length < owed;
  // Where all restored records were gone before a backup came, nothing shows that none are missing.
  const restored = newest.rows.filter(({ sourceOffset }) => sourceOffset !== undefined);
  const traced = new Set(restored.map(({ partition }) => partition));
  const untraced = copy.due.some(({ partition }) => !traced.has(partition));
  if (copy.written) return behind || untraced ? either : { lives: [newest], clear: true };
  if (!before.clear || !copy.of.every((each) => before.lives.includes(each))) return either;
  // A copy that lacks records of its original, and has none of its own, is never the better one.
  if (behind || (newest.rows.length < owed && !newest.life.cleaned)) return doubtful(before.lives);
  return { lives: [newest, ...before.lives], clear: true };
}

function liveAt(sightings: Sightings, until: number, place: Place): Choice {
  const lives = livesIn(sightings);
  const born = sightings.filter(({ life }) => life.bornAt <= until);
  const then = latest(born, place);
  const begun = lives.filter(({ rows }) => rows.some(({ timestamp }) => timestamp <= until));
  // Record times tell lives apart only if each life wrote its own records, at the time it says.
  const datable = lives.every(
    ({ life, rows, chains }) =>
      life.place === lives[0]?.life.place &&
      chains.every(({ start }) => start === 0) &&
      !life.copy &&
      rows.every(({ timestamp }) => timestamp >= life.bornAt),
  );
  if (!datable) return doubtful(then.lives, begun.length > 0 ? begun : lives);
  if (then.lives.length > 0 && then.lives.every((each) => begun.includes(each))) return then;
  return doubtful(then.lives, begun.length > 0 ? begun.slice(-1) : lives);
}
