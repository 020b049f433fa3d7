/** Takes valid JSON apart as text, so that no number is ever parsed. */

const [QUOTE, BACKSLASH, COMMA, SPACE] = [0x22, 0x5c, 0x2c, 0x20];
const [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];

/** Gives the text of an object's members, or undefined for other JSON. Of equal names the last counts. */
export function membersOf(json: string): Map<string, string> | undefined {
  let at = skipSpace(json, 0);
  if (json.charCodeAt(at) !== OPEN_OBJECT) return undefined;
  const members = new Map<string, string>();
  while (json.charCodeAt((at = skipSpace(json, at + 1))) === QUOTE) {
    const nameEnd = endOfString(json, at);
    const start = skipSpace(json, skipSpace(json, nameEnd) + 1);
    const end = endOfValue(json, start);
    members.set(unquoted(json.slice(at, nameEnd)), json.slice(start, end));
    at = skipSpace(json, end);
  }
  return members;
}

/** Gives the text of an array's items, or undefined for other JSON. */
export function itemsOf(json: string): string[] | undefined {
  let at = skipSpace(json, 0);
  if (json.charCodeAt(at) !== OPEN_ARRAY) return undefined;
  const items: string[] = [];
  while (json.charCodeAt(at) !== CLOSE_ARRAY) {
    const start = skipSpace(json, at + 1);
    const end = endOfValue(json, start);
    if (end > start) items.push(json.slice(start, end));
    at = skipSpace(json, end);
  }
  return items;
}

export function objectOf(members: Iterable<[string, string]>): string {
  return `{${Array.from(members, ([name, json]) => `${JSON.stringify(name)}:${json}`).join(',')}}`;
}

export function unquoted(json: string): string {
  return json.includes('\\') ? (JSON.parse(json) as string) : json.slice(1, -1);
}

/** Removes the white space between tokens. */
export function compact(json: string): string {
  let [result, kept] = ['', 0];
  for (let at = 0; at < json.length;) {
    const code = json.charCodeAt(at);
    if (code === QUOTE) at = endOfString(json, at);
    else if (code > SPACE) at++;
    else {
      result += json.slice(kept, at);
      kept = at = skipSpace(json, at);
    }
  }
  return result + json.slice(kept);
}

function skipSpace(json: string, start: number): number {
  let at = start;
  while (json.charCodeAt(at) <= SPACE) at++;
  return at;
}

function endOfString(json: string, start: number): number {
  for (let at = json.indexOf('"', start + 1); at >= 0; at = json.indexOf('"', at + 1)) {
    let before = at - 1;
    while (json.charCodeAt(before) === BACKSLASH) before--;
    if ((at - before) % 2 === 1) return at + 1;
  }
  return json.length;
}

function endOfValue(json: string, start: number): number {
  let at = start;
  let depth = 0;
  while (at < json.length) {
    const code = json.charCodeAt(at);
    const closes = code === CLOSE_ARRAY || code === CLOSE_OBJECT;
    if (depth === 0 && (closes || code === COMMA || code <= SPACE)) break;
    if (closes) depth--;
    else if (code === OPEN_ARRAY || code === OPEN_OBJECT) depth++;
    at = code === QUOTE ? endOfString(json, at) : at + 1;
  }
  return at;
}
