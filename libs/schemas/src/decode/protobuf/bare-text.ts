const TOKEN = /\/\/.*|\/\*[^]*?\*\/|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|[\w.+-]+|\S/g;
const OPTIONS_KEPT = new Set(['map_entry', 'features.field_presence']);

/**
 * Leaves out a file's imports and the options that reading does not need. protobufjs refuses some that
 * are valid, such as the lists in Confluent's `field_meta` and an import that follows a message. The
 * tags of `field_meta` are kept, each as a plain option `tags`.
 */
export function bareText(text: string): string {
  const tokens = (text.match(TOKEN) ?? []).filter((token) => !/^\/[/*]/.test(token));
  const kept: string[] = [];
  for (let at = 0; at < tokens.length; at++) {
    const token = tokens[at] as string;
    const startsStatement = /^[;{}]?$/.test(tokens[at - 1] ?? '');
    const isStatement = startsStatement && (token === 'option' || token === 'import');
    if (!isStatement && token !== '[') {
      kept.push(token);
      continue;
    }
    const end = endOf(tokens, at, isStatement ? ';' : ']');
    const name = tokens.slice(at, end).findIndex((one) => OPTIONS_KEPT.has(one));
    const option = name < 0 ? undefined : tokens.slice(at + name, at + name + 3).join(' ');
    if (isStatement && option) kept.push(`option ${option};`);
    if (!isStatement) {
      const tags = tagsIn(tokens.slice(at + 1, end)).map((tag) => `tags = ${tag}`);
      const options = option ? [option, ...tags] : tags;
      if (options.length > 0) kept.push(`[${options.join(', ')}]`);
    }
    at = end;
  }
  return kept.join(' ');
}

/** Reads `(confluent.field_meta).tags = "A"`, and `tags: "A"` or `tags: ["A", "B"]` in its braces. */
function tagsIn(options: string[]): string[] {
  return options.flatMap((token, at) => {
    if (!token.endsWith('field_meta') || options[at + 1] !== ')') return [];
    if (options[at + 2] === '.tags') return options.slice(at + 4, at + 5);
    const body = options[at + 3] === '{' ? options.slice(at + 3, endOf(options, at + 3, '}')) : [];
    return body.flatMap((word, start) => {
      if (word !== 'tags') return [];
      const end = body[start + 2] === '[' ? endOf(body, start + 2, ']') : start + 3;
      return body.slice(start + 2, end).filter((one) => /^["']/.test(one));
    });
  });
}

function endOf(tokens: string[], start: number, last: string): number {
  for (let [at, depth] = [start, 0]; at < tokens.length; at++) {
    const token = tokens[at];
    if (token === '[' || token === '{') depth++;
    else if (token === ']' || token === '}') depth--;
    if (depth === 0 && token === last) return at;
  }
  throw new Error(`a ${last} is missing`);
}
