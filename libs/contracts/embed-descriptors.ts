// Part of the build: puts the compiled .proto files into a module, for gRPC reflection.
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { BinaryReader } from '@bufbuild/protobuf/wire';

const reader = new BinaryReader(
  execFileSync('buf', ['build', '--as-file-descriptor-set', '-o', '-']),
);
const files: string[] = [];
while (reader.pos < reader.len) {
  reader.tag();
  files.push(Buffer.from(reader.bytes()).toString('base64'));
}
writeFileSync(
  new URL('src/generated/descriptors.ts', import.meta.url),
  `export const FILE_DESCRIPTORS: string[] = ${JSON.stringify(files)};\n`,
);
