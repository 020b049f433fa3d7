/** Turns the command line into a command and its values, or into a text to print. */
import { TopickeepError } from '@topickeep/runtime';
import manifest from '../../../package.json' with { type: 'json' };
import { COMMANDS } from './catalog/index.ts';
import type { Command } from './options/command.ts';
import type { ConfigEntry } from './options/config-file.ts';
import { parseFlags } from './options/flags.ts';
import { commandHelp, overview, usageOf } from './options/help.ts';
import { spellingsOf } from './options/option.ts';
import { resolveOptions, type Resolved } from './options/resolve.ts';
import { nearest } from './options/suggest.ts';

export const VERSION = manifest.version;

export interface Invocation extends Resolved {
  command: Command;
  operand: string;
}

export async function parseInvocation(
  args: string[],
  env: NodeJS.ProcessEnv,
): Promise<Invocation | string> {
  if (/^(--?version|-v|version)$/.test(args[0] ?? '')) return `${VERSION}\n`;
  const wantsHelp = args[0] === 'help' || args.some((arg) => /^--?(h|help)$/.test(arg));
  const words = args[0] === 'help' ? args.slice(1) : args;
  const command = COMMANDS.find(
    ({ name }) => name === words[0] || name === words.slice(0, 2).join(' '),
  );
  if (!command) return withoutCommand(words, wantsHelp);
  if (wantsHelp) return commandHelp(command);

  const rest = words.slice(command.name.split(' ').length);
  const { given, operands } = parseFlags(rest, command.options, command.name);
  checkOperands(command, operands);
  const config = await readConfig(given.get('config') ?? env.TOPICKEEP_CONFIG);
  const resolved = resolveOptions(command.options, { flags: given, env, config });
  return { ...resolved, command, operand: operands[0] ?? '' };
}

function withoutCommand([first = '', second = '']: string[], wantsHelp: boolean): string {
  const family = COMMANDS.filter(({ name }) => name.startsWith(`${first} `));
  const isWord = /^[a-z]/i.test(first);
  if (wantsHelp && (family.length > 0 || !isWord))
    return overview(family.length > 0 ? family : COMMANDS);

  if (family.length > 0) {
    const verbs = family.map(({ name }) => name.slice(first.length + 1));
    const meant = nearest(second, verbs);
    throw new TopickeepError('usage', `${first} needs one of: ${verbs.join(', ')}`, {
      nextStep: meant
        ? `Did you mean \`${first} ${meant}\`?`
        : `See \`topickeep ${first} --help\`.`,
    });
  }
  const names = [...new Set(COMMANDS.map(({ name }) => name.replace(/ .*/, '')))];
  const meant = isWord ? nearest(first, names) : undefined;
  throw new TopickeepError(
    'usage',
    isWord ? `There is no command ${first}` : 'A command must come first',
    {
      nextStep: meant
        ? `Did you mean ${meant}?`
        : `Choose from ${names.join(', ')}, or see \`topickeep --help\`.`,
    },
  );
}

function checkOperands(command: Command, operands: string[]): void {
  const wanted = command.operand ? 1 : 0;
  if (operands.length === wanted) return;
  const problem =
    operands.length < wanted
      ? `${command.operand} is missing`
      : `"${operands[wanted]}" belongs to no option`;
  throw new TopickeepError('usage', problem, {
    nextStep: `The usage is \`${usageOf(command)}\`. Quote patterns, so that the shell leaves them alone.`,
  });
}

async function readConfig(path: string | undefined): Promise<Map<string, ConfigEntry>> {
  if (!path) return new Map();
  const { readConfigFile } = await import('./options/config-file.ts');
  const flags = COMMANDS.flatMap(({ options }) =>
    Object.entries(options).flatMap((one) => spellingsOf(...one)),
  );
  return readConfigFile(path, [...new Set(flags)]);
}
