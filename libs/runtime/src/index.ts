export { describeError, isErrorKind, TopickeepError, type ErrorKind } from './errors.ts';
export { silentLogger, type LogFields, type Logger } from './logger.ts';
export { backoffMs, pause, retry, type RetryOptions } from './retry.ts';
