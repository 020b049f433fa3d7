/** Reads the cells of dates and times. A function gives undefined for what no calendar or clock shows. */

const DAY_MS = 86_400_000;
const DATE = /^(\d{4,6})-(\d\d)-(\d\d)(?: (\d\d:\d\d:\d\d)(?:\.(\d{1,6}))?(\+00)?)?( BC)?$/;
const TIME = /^([01]\d|2[0-3]):([0-5]\d):([0-5]\d)(?:\.(\d{1,6}))?$/;
const MONTH_DAYS = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];

/** Spells a date or a timestamp in ISO 8601, with six digits of a second. */
export function isoDate(cell: string): string | undefined {
  const match = DATE.exec(cell);
  if (!match) return undefined;
  const [, digits = '', month, day, time, fraction = '', zone, era] = match;
  // ISO 8601 has a year 0, which is 1 BC.
  const year = era ? 1 - Number(digits) : Number(digits);
  if (!isOnCalendar(year, Number(month), Number(day))) return undefined;
  const date = `${era || digits.length > 4 ? isoYear(year) : digits}-${month}-${day}`;
  return time ? `${date}T${time}.${fraction.padEnd(6, '0')}${zone ? 'Z' : ''}` : date;
}

export function isoTime(cell: string): string | undefined {
  return TIME.test(cell) ? (cell.length > 8 ? cell : `${cell}.`).padEnd(15, '0') : undefined;
}

export function epochDays(cell: string): number | undefined {
  const ms = Date.parse(isoDate(cell) ?? '');
  return Number.isNaN(ms) ? undefined : ms / DAY_MS;
}

/** A timestamp without a zone counts as if it were in UTC. */
export function epochMicros(cell: string): bigint | undefined {
  const iso = isoDate(cell)?.replace('Z', '') ?? '';
  const ms = Date.parse(`${iso.slice(0, -3)}Z`);
  return Number.isNaN(ms) ? undefined : BigInt(ms) * 1000n + BigInt(iso.slice(-3));
}

export function microsOfDay(cell: string): number | undefined {
  const match = TIME.exec(cell);
  if (!match) return undefined;
  const [, hours, minutes, seconds, fraction = ''] = match;
  const whole = Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds);
  return whole * 1e6 + Number(fraction.padEnd(6, '0'));
}

function isOnCalendar(year: number, month: number, day: number): boolean {
  const isLeapYear = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  return day >= 1 && day <= (month === 2 && isLeapYear ? 29 : (MONTH_DAYS[month - 1] ?? 0));
}

function isoYear(year: number): string {
  if (year === 0) return '0000';
  return (year < 0 ? '-' : '+') + String(Math.abs(year)).padStart(6, '0');
}
