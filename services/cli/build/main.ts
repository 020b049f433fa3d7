/** Bundles the command, so that it starts quickly and the package needs no workspace. */
import { rm, writeFile } from 'node:fs/promises';
import { build } from 'esbuild';
import manifest from '../../../package.json' with { type: 'json' };
import { writeClientTypes } from './client-types.ts';
import { noticesOf } from './notices.ts';

const DIST = 'services/cli/dist';

await rm(DIST, { recursive: true, force: true });
const { metafile } = await build({
  entryPoints: ['services/cli/src/main.ts', 'services/cli/src/client.ts'],
  outdir: DIST,
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node24',
  mainFields: ['module', 'main'],
  // What the package depends on is installed beside it: native code, and SDKs that load on demand.
  external: Object.keys(manifest.dependencies),
  banner: {
    js: "import { createRequire as __createRequire } from 'node:module'; const require = __createRequire(import.meta.url);",
  },
  legalComments: 'none',
  metafile: true,
  logLevel: 'warning',
});
await writeFile(`${DIST}/THIRD-PARTY-NOTICES.txt`, noticesOf(Object.keys(metafile.inputs)));
await writeClientTypes(DIST);
