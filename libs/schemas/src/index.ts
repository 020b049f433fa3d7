export { archivedSchemas } from './archive-decoder.ts';
export { unscaledOf } from './decode/avro/scalars.ts';
export { fieldOf, fieldsOf, jsonOf, textOf } from './decode/datum.ts';
export { jsonCell, jsonCellOf, JsonText, toJson } from './decode/exact-json.ts';
export { itemsOf } from './decode/json-parts.ts';
export { doubleText, floatText } from './decode/scalar-text.ts';
export { registrySource } from './decode/schema-sources.ts';
export { schemaIdOf, ValueSchemas, type RecordPart } from './decode/value-decoder.ts';
export type { ValueSchema } from './decode/value-schema.ts';
export {
  emptyRecord,
  JSON_TYPE,
  type Datum,
  type Field,
  type ValueType,
} from './decode/value-types.ts';
export { AvroWriter } from './encode/avro-writer.ts';
export { IdAudit } from './history/id-audit.ts';
export { SchemaRecovery } from './history/recovery.ts';
export { checkImportMode } from './import/import-mode.ts';
export { planImport } from './import/plan-import.ts';
export { runImport } from './import/run-import.ts';
export { selectSchemas } from './import/select-schemas.ts';
export { ArchivedKeys, archivedKeys } from './keys/archived-keys.ts';
export { KeyAudit } from './keys/audit/key-audit.ts';
export { unarchivedKeys } from './keys/audit/live-keys.ts';
export type { HeldKey } from './keys/cluster-keys.ts';
export type { KeyId } from './keys/key-id.ts';
export { KeyRecovery, type KeyRequest } from './keys/restore/key-recovery.ts';
export { NewKeys } from './keys/restore/new-keys.ts';
export { RegistryError } from './registry/registry-error.ts';
export { Registry, subjectPath, type RegistryOptions } from './registry/registry.ts';
export { createRegistrySaver, type RegistrySave } from './registry-saver.ts';
