import { pathToFileURL } from 'node:url';
import { test } from 'vitest';
import { expectMainJob, install } from './support/install.ts';
import { ROOT } from './support/released.ts';

test('the last commit installs from a git URL, and backs up and restores', async () => {
  await expectMainJob(await install(`git+${pathToFileURL(ROOT)}`));
});
