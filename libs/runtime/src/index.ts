export { describeError, isErrorKind, TopickeepError, type ErrorKind } from './errors.ts';
export { silentLogger, type LogFields, type Logger } from './logger.ts';
export { backoffMs, pause, retry, type RetryOptions } from './retry.ts';
export { createLogger, type LogFormat, type LogLevel } from './create-logger.ts';
export { formatBytes, formatCount, formatDuration } from './format.ts';
export { RegexList } from './regex-list.ts';
export { meter, withSpan } from './telemetry.ts';
export { readTextFile } from './text-file.ts';
