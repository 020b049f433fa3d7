/** Compiles Protobuf text with buf, as Confluent's client asks a registry for descriptors. */
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createFileRegistry, fromBinary, toBinary } from '@bufbuild/protobuf';
import { FileDescriptorProtoSchema, FileDescriptorSetSchema } from '@bufbuild/protobuf/wkt';

const BUF = join(import.meta.dirname, '../../../node_modules/.bin/buf');

/** The option that tags a field, under the numbers that Confluent's clients look for. */
const META = `syntax = "proto3";
package confluent;
import "google/protobuf/descriptor.proto";
message Meta { string doc = 1; map<string, string> params = 2; repeated string tags = 3; }
extend google.protobuf.MessageOptions { Meta message_meta = 1088; }
extend google.protobuf.FieldOptions { Meta field_meta = 1088; }
`;

const compiled = new Map();

/** The text may import `confluent/meta.proto` and Google's types, but no other schema. */
export function descriptorOf(text) {
  if (!compiled.has(text)) compiled.set(text, compile(text));
  return compiled.get(text);
}

/** A schema as a registry gives it for `format=serialized`. */
export function serialized(text) {
  const bytes = toBinary(FileDescriptorProtoSchema, descriptorOf(text).proto);
  return Buffer.from(bytes).toString('base64');
}

function compile(text) {
  const folder = mkdtempSync(join(tmpdir(), 'topickeep-proto-'));
  try {
    mkdirSync(join(folder, 'confluent'));
    writeFileSync(join(folder, 'confluent/meta.proto'), META);
    writeFileSync(join(folder, 'schema.proto'), text);
    const args = ['build', '--as-file-descriptor-set', '--exclude-source-info', '-o', '-'];
    const set = fromBinary(FileDescriptorSetSchema, execFileSync(BUF, args, { cwd: folder }));
    return createFileRegistry(set).getFile('schema.proto');
  } finally {
    rmSync(folder, { recursive: true });
  }
}
