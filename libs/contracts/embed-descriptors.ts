// Part of the build: puts the compiled .proto files into a module, for gRPC reflection.
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { BinaryReader } from '@bufbuild/protobuf/wire';
import { protoPath as healthProto } from 'grpc-health-check';

/** Each file of a descriptor set, in base64. */
function compile(cwd: string): string[] {
  const reader = new BinaryReader(
    execFileSync('buf', ['build', '--as-file-descriptor-set', '-o', '-'], { cwd }),
  );
  const files: string[] = [];
  while (reader.pos < reader.len) {
    reader.tag();
    files.push(Buffer.from(reader.bytes()).toString('base64'));
  }
  return files;
}

// The descriptor that proto-loader makes of the health service is one that grpcurl refuses.
const files = [...compile('.'), ...compile(dirname(healthProto))];
writeFileSync(
  new URL('src/generated/descriptors.ts', import.meta.url),
  `export const FILE_DESCRIPTORS: string[] = ${JSON.stringify(files)};\n`,
);
