/** The types of all dialects, reduced to what decides a value's form in JSON and in Avro. */
export type ValueKind =
  | { type: 'boolean' | 'int' | 'long' | 'float' | 'double' }
  | { type: 'decimal'; precision?: number; scale?: number }
  | { type: 'text' | 'uuid' | 'json' | 'binary' }
  | { type: 'date' | 'time' | 'local-timestamp' | 'timestamp' };
