/** Sorts the errors of the KMS drivers. Their messages may quote a token, so none is passed on. */
import { TopickeepError } from '@topickeep/runtime';

interface DriverError {
  name?: string;
  /** Node's code for a failed connection, or Google's gRPC status. */
  code?: string | number;
  /** A connection's error, as Vault's client wraps it. */
  cause?: DriverError;
  /** The HTTP status, as the clients of AWS, Azure and Vault each give it. */
  $metadata?: { httpStatusCode?: number };
  statusCode?: number;
  response?: { statusCode?: number; status?: number };
}

const NO_CONNECTION = /^(E(CONN|HOST|NET|PIPE|TIMEDOUT|SOCKET|NOTFOUND|AI_)|REQUEST_SEND_ERROR)/;
/** Deadline exceeded, resource exhausted, internal and unavailable. */
const PASSING_GRPC_STATUSES: unknown[] = [4, 8, 13, 14];

/** `check` names the settings of this type of KMS. */
export function kmsError(
  cause: unknown,
  { name, kmsType }: { name: string; kmsType: string },
  check: string,
): TopickeepError {
  const error = (cause ?? {}) as DriverError;
  const { $metadata, statusCode, response } = error;
  const status =
    $metadata?.httpStatusCode ?? statusCode ?? response?.statusCode ?? response?.status;
  const code = error.code ?? error.cause?.code ?? error.name;
  const codes = [status && `HTTP ${status}`, /^(?!Error$)\w+$/.test(`${code ?? ''}`) && code];
  const detail = codes.some(Boolean) ? ` (${codes.filter(Boolean).join(', ')})` : '';
  const what = `The KMS of the key ${name}, ${kmsType},`;
  if (mayPass(status, code)) {
    return new TopickeepError('unavailable', `${what} is not available${detail}`, {
      nextStep: 'Check that it can be reached from here.',
    });
  }
  return new TopickeepError('denied', `${what} does not unwrap a data key${detail}`, {
    nextStep: `Check ${check}.`,
  });
}

function mayPass(status: number | undefined, code: string | number | undefined): boolean {
  if (/^(Throttling|Timeout)/.test(String(code))) return true;
  if (status !== undefined) return status >= 500 || status === 408 || status === 429;
  return PASSING_GRPC_STATUSES.includes(code) || NO_CONNECTION.test(String(code));
}
