import { writeFile } from 'node:fs/promises';
import { format } from 'prettier';
import { COMMANDS } from '../src/catalog/index.ts';
import { referencePage } from '../src/options/reference.ts';

await writeFile('docs/commands.md', await format(referencePage(COMMANDS), { parser: 'markdown' }));
