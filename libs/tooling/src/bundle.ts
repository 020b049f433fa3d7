/** Bundles a program, so that it starts quickly and needs no workspace. */
import { cp, readFile, writeFile } from 'node:fs/promises';
import { build, type BuildOptions } from 'esbuild';
import { bundleBrowserCode } from './bundle-browser.ts';
import { noticesOf } from './notices.ts';

export const ESBUILD_OPTIONS = {
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node24',
  mainFields: ['module', 'main'],
  legalComments: 'none',
  metafile: true,
  logLevel: 'warning',
} satisfies BuildOptions;

/**
 * These are bundled although they are installed too, because their sixty files would take a sixth
 * of every start. OpenTelemetry's SDK shares its state with the bundled API through a global.
 */
const ALWAYS_LOADED = ['@opentelemetry/api', '@bufbuild/protobuf'];

export interface Manifest {
  name: string;
  version: string;
  exports?: Record<string, string>;
  dependencies?: Record<string, string>;
  /** Heavy clients, which only those who need them install. */
  peerDependencies?: Record<string, string>;
}

export async function readManifest(project: string): Promise<Manifest> {
  return JSON.parse(await readFile(`${project}/package.json`, 'utf8'));
}

/** `dist/main.js` is the launcher, which chooses Node and then loads `dist/program.js`. */
export async function bundleProgram(project: string): Promise<void> {
  const [root, own, outdir] = [
    await readManifest('.'),
    await readManifest(project),
    `${project}/dist`,
  ];
  const client = own.exports?.['./client'];
  const { metafile } = await build({
    ...ESBUILD_OPTIONS,
    outdir,
    entryPoints: {
      program: `${project}/src/main.ts`,
      ...(client && { client: `${project}/${client}` }),
    },
    // The root's dependencies are installed beside the bundle: native code, and SDKs that load on demand.
    external: Object.keys({ ...root.dependencies, ...root.peerDependencies }).filter(
      (name) => !ALWAYS_LOADED.includes(name),
    ),
    banner: {
      js: "import { createRequire as __createRequire } from 'node:module'; const require = __createRequire(import.meta.url);",
    },
  });
  await bundleBrowserCode(Object.keys(metafile.inputs), outdir);
  await cp('libs/tooling/launcher', outdir, { recursive: true });
  await writeFile(`${outdir}/THIRD-PARTY-NOTICES.txt`, noticesOf(Object.keys(metafile.inputs)));
  // With this manifest, `npm install` makes a copy of the folder ready to run.
  const { dependencies } = root;
  const manifest = { name: own.name, version: root.version, type: 'module', dependencies };
  await writeFile(`${outdir}/package.json`, `${JSON.stringify(manifest, null, 2)}\n`);
}
