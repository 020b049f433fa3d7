/** Programs that the systems tests install into the cache. Each function returns a `bin` folder. */
import { chmod } from 'node:fs/promises';
import { join } from 'node:path';
import { Child } from '../child.ts';
import { cached, PUBLIC_CACHE } from './cache.ts';

const FAKE_GCS = 'github.com/fsouza/fake-gcs-server@v1.56.1';
const FROM_CONDA = [
  'kustomize=5.8.1',
  'prometheus=2.34.0',
  'actionlint=1.7.12',
  'docker-compose=5.5.1',
  'python=3.12',
  'pip',
];
const FROM_PYPI = 'kubernetes-validate==1.37.0';

export function installFakeGcs(): Promise<string> {
  return cached('fake-gcs', [FAKE_GCS], (dir) =>
    install('go', ['install', FAKE_GCS], { GOBIN: dir }),
  );
}

export async function installValidators(): Promise<string> {
  const folder = await cached('validators', [...FROM_CONDA, FROM_PYPI], async (dir) => {
    const prefix = join(dir, 'env');
    await fromConda(prefix, FROM_CONDA);
    await install(join(prefix, 'bin/python'), ['-m', 'pip', 'install', '-q', FROM_PYPI]);
  });
  return join(folder, 'env/bin');
}

export function installHelm(): Promise<string> {
  return installFromConda('helm', ['kubernetes-helm=4.2.0']);
}

export function installShells(): Promise<string> {
  return installFromConda('shells', ['zsh=5.9', 'fish=4.6.0']);
}

export function installPostgres(): Promise<string> {
  return installFromConda('postgres', ['postgresql=18'], PUBLIC_CACHE);
}

export function installMySql(): Promise<string> {
  return installFromConda('mysql', ['mysql-server=9.6']);
}

async function installFromConda(name: string, packages: string[], home?: string): Promise<string> {
  const fill = async (draft: string, path: string): Promise<void> => {
    await fromConda(join(draft, 'env'), packages, join(path, 'env'));
    await chmod(draft, 0o755);
  };
  return join(await cached(name, packages, fill, home), 'env/bin');
}

/** `finalPrefix` is where the folder will be moved to, as zsh has its paths compiled in. */
function fromConda(prefix: string, packages: string[], finalPrefix = prefix): Promise<void> {
  const place = ['-p', prefix, '--relocate-prefix', finalPrefix];
  return install('micromamba', ['create', '-qy', ...place, '-c', 'conda-forge', ...packages]);
}

async function install(command: string, args: string[], env = {}): Promise<void> {
  const { status, output } = await new Child(command, args, { env: { ...process.env, ...env } })
    .exited;
  if (status === 0) return;
  throw new Error(`${command} failed. The systems tests need Go and micromamba.\n${output}`);
}
