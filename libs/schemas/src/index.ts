export { archivedSchemas } from './archived-schemas.ts';
export { avroType, type Column, type ColumnType } from './avro-types.ts';
export { JsonText, parseJson, toJson } from './exact-json.ts';
export { planImport, runImport } from './import-schemas.ts';
export { Registry, type RegistryOptions } from './registry.ts';
export { createSchemaSaver } from './schema-saver.ts';
export { selectSchemas } from './select-schemas.ts';
export { registrySource, schemaIdOf, ValueSchemas, type ValueSchema } from './value-decoder.ts';
