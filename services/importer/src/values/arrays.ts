import type { Cell } from '../sql/database.ts';

export type Items = (Cell | Items)[];

const TOKEN = /[{}]|"((?:[^"\\]+|\\.)*)"|[^,{}"]+/gs;

/**
 * Reads an array's text, such as `{{1,NULL},{"a b",c}}`. It gives undefined if the text starts with
 * bounds, as `[0:1]={1,2}` does, because a list has no place for those.
 */
export function parseArray(cell: string): Items | undefined {
  if (!cell.startsWith('{')) return undefined;
  const open: Items[] = [[]];
  for (const [token, quoted] of cell.matchAll(TOKEN)) {
    if (token === '{') open.push([]);
    else {
      const item = token === '}' ? (open.pop() as Items) : itemOf(token, quoted);
      open.at(-1)?.push(item);
    }
  }
  return open[0]?.[0] as Items;
}

function itemOf(token: string, quoted: string | undefined): Cell {
  if (quoted !== undefined) return quoted.replace(/\\(.)/gs, '$1');
  return token === 'NULL' ? null : token;
}
