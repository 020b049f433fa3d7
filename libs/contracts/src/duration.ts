import type { Duration } from './generated/google/protobuf/duration.ts';

export function durationOf(ms: number): Duration {
  const whole = Math.max(Math.round(ms), 0);
  return { seconds: Math.floor(whole / 1000), nanos: (whole % 1000) * 1e6 };
}

export function millisOf({ seconds, nanos }: Duration): number {
  return seconds * 1000 + nanos / 1e6;
}
