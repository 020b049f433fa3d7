// Makes a fresh clone ready: installs, checks Node and builds. Plain JavaScript with no
// dependencies, because it runs on the system's Node before `npm ci` has brought ours.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

if (!isInstalled()) npm('ci', '--no-audit', '--no-fund', '--loglevel=error');

const version = spawnSync('node_modules/.bin/node', ['--version'], { encoding: 'utf8' }).stdout;
if (!version?.startsWith('v24.')) {
  console.error('Node 24 is missing from node_modules. Run `npm ci --ignore-scripts=false`.');
  process.exit(1);
}

npm('run', '--silent', 'build');

/** npm lists what it has installed in node_modules/.package-lock.json. */
function isInstalled() {
  if (!existsSync('node_modules/.package-lock.json')) return false;
  const packagesOf = (file) => JSON.parse(readFileSync(file, 'utf8')).packages;
  const installed = packagesOf('node_modules/.package-lock.json');
  return Object.entries(packagesOf('package-lock.json')).every(
    ([path, wanted]) =>
      !path.startsWith('node_modules/') ||
      wanted.optional ||
      (path in installed && installed[path].version === wanted.version),
  );
}

function npm(...args) {
  const { status } = spawnSync('npm', args, { stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}
