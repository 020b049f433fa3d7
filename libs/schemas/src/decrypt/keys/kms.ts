/** Unwraps data keys with the KMS drivers of Confluent's client, each loaded when it is first used. */
import { pause, retry, TopickeepError, type RetryOptions } from '@topickeep/runtime';
import { kmsError } from './kms-error.ts';

const PACKAGE = '@confluentinc/schemaregistry';
const TIMEOUT_MS = 10_000;
const ALTERNATES = 'encrypt.alternate.kms.key.ids';

/** A key-encryption key, which stays in its KMS. */
export interface KmsKey {
  name: string;
  kmsType: string;
  kmsKeyId: string;
  kmsProps?: Record<string, unknown> | null;
}

export interface KmsOptions extends Pick<RetryOptions, 'patienceMs' | 'signal'> {
  /** The drivers' settings, by the names that Confluent's clients give them. */
  config: Map<string, string>;
}

interface Driver {
  newKmsClient(
    config: Map<string, string>,
    url: string,
  ): { decrypt(wrapped: Buffer): Promise<Buffer> };
}

/** For each KMS type, the driver's file and class, and what the user should check. */
const DRIVERS = new Map<string, [file: string, name: string, check: string]>([
  ['aws-kms', ['awskms/aws', 'AwsKmsDriver', "AWS's credentials, and their right to kms:Decrypt"]],
  [
    'azure-kms',
    ['azurekms/azure', 'AzureKmsDriver', "Azure's credentials, and their right to decrypt"],
  ],
  ['gcp-kms', ['gcpkms/gcp', 'GcpKmsDriver', "Google's credentials, and their right to decrypt"]],
  ['hcvault', ['hcvault/hcvault', 'HcVaultDriver', 'VAULT_TOKEN or --kms-config token.id=…']],
  ['local-kms', ['localkms/local', 'LocalKmsDriver', 'LOCAL_SECRET or --kms-config secret=…']],
]);

export class Kms {
  private readonly options: KmsOptions;
  private readonly unwrapped = new Map<string, Promise<Buffer>>();

  constructor(options: KmsOptions) {
    assertInstalled();
    this.options = options;
  }

  /** Asks once for each data key, unless that fails. A failure is never of the kind `damaged`. */
  unwrap(key: KmsKey, wrapped: string): Promise<Buffer> {
    const name = [key.kmsType, key.kmsKeyId, wrapped].join(' ');
    let answer = this.unwrapped.get(name);
    if (!answer) {
      answer = retry(() => this.tryEachId(key, Buffer.from(wrapped, 'base64')), this.options);
      this.unwrapped.set(name, answer);
      answer.catch(() => this.unwrapped.delete(name));
    }
    return answer;
  }

  /** Alternate ids name copies of the key, as in a region that a disaster has spared. */
  private async tryEachId(key: KmsKey, wrapped: Buffer): Promise<Buffer> {
    const { config } = this.options;
    const { driver, check } = await loadDriver(key);
    const alternates = [key.kmsProps?.[ALTERNATES], config.get(ALTERNATES)]
      .join()
      .match(/[^,\s]+/g);
    const failures: TopickeepError[] = [];
    for (const id of new Set([key.kmsKeyId, ...(alternates ?? [])])) {
      try {
        const client = driver.newKmsClient(config, `${key.kmsType}://${id}`);
        return await this.inTime(client.decrypt(wrapped));
      } catch (cause) {
        failures.push(kmsError(cause, key, check));
      }
    }
    throw failures.find(({ kind }) => kind === 'unavailable') ?? failures[0];
  }

  /** The drivers take no signal, and some would wait for ever. */
  private async inTime<T>(call: Promise<T>): Promise<T> {
    const done = new AbortController();
    const { signal } = this.options;
    const late = pause(TIMEOUT_MS, AbortSignal.any([done.signal, ...(signal ? [signal] : [])]));
    const giveUp = (): Promise<never> => Promise.reject({ code: 'ETIMEDOUT' });
    return Promise.race([call, late.then(giveUp)]).finally(() => done.abort());
  }
}

function assertInstalled(): void {
  try {
    import.meta.resolve(PACKAGE);
  } catch {
    const message = "--decrypt-fields needs Confluent's KMS drivers, which are not installed";
    throw new TopickeepError('refused', message, {
      nextStep: `Run \`npm install ${PACKAGE}@1\` where topickeep is installed, with -g if that was global.`,
    });
  }
}

async function loadDriver({ name, kmsType }: KmsKey): Promise<{ driver: Driver; check: string }> {
  const [file, className = '', check = ''] = DRIVERS.get(kmsType) ?? [];
  if (!file) {
    throw new TopickeepError('refused', `The key ${name} is in a KMS of the type ${kmsType}`, {
      nextStep: `Only these can be used: ${[...DRIVERS.keys()].join(', ')}.`,
    });
  }
  // The main module loads the clients of all four clouds, but is sure to stay where it is.
  const library = await import(`${PACKAGE}/dist/rules/encryption/${file}-driver.js`).catch(
    () => import(PACKAGE),
  );
  return { driver: new library[className](), check };
}
