export { archiveSource } from './archive-source.ts';
export { deadLetterTopic } from './dead-letters.ts';
export { Exporter, type ExporterOptions, type ExportResult } from './exporter.ts';
export { kafkaSource } from './kafka-source.ts';
