/** A service is a `serve` command, which `topickeep` lists and its own `main.ts` runs alone. */
import type { Options, Values } from '@topickeep/config';
import type { Worker } from '@topickeep/rpc';
import allFlags from './all-flags.json' with { type: 'json' };
import { DEFAULT_COORDINATOR, type baseWorkerOptions } from './grpc/options.ts';
import { command, type Command } from './program/command.ts';
import { runProgram } from './program/run-program.ts';
import type { Session } from './program/session.ts';

type Service<O extends Options> = Pick<Command<O>, 'name' | 'summary' | 'options'> & {
  /** The flags that the example has after `--brokers`, in place of a store. */
  exampleFlags?: string;
};

interface WorkerCode<O extends Options> {
  createWorker(values: Values<O>, session: Session): Promise<Worker>;
}

export function serviceCommand<O extends Options>(
  service: Service<O> & Pick<Command<O>, 'run'>,
): Command {
  const name = `serve ${service.name}`;
  const coordinator =
    'coordinator' in service.options ? ` --coordinator ${DEFAULT_COORDINATOR}` : '';
  const { exampleFlags = '--store s3://my-bucket/kafka' } = service;
  const example = `${name} --brokers kafka:9092 ${exampleFlags}${coordinator}`;
  return command({ ...service, name, examples: [example], isService: () => true });
}

/** A service that the coordinator directs. Its code is loaded only when the command runs. */
export function workerCommand<O extends typeof baseWorkerOptions & Options>(
  service: Service<O>,
  load: () => Promise<WorkerCode<O>>,
): Command {
  return serviceCommand({
    ...service,
    async run(values, session) {
      const [code, { serveWorker }] = await Promise.all([load(), import('./grpc/serve.ts')]);
      const worker = await code.createWorker(values, session);
      await serveWorker(
        { ...worker, status: () => ({ ...worker.status(), cluster: session.places.cluster }) },
        values as Values<typeof baseWorkerOptions>,
        session,
      );
    },
  });
}

/** The words `serve NAME` may be left out, so that one manifest suits this build and `topickeep`. */
export function runService(service: Command): Promise<never> {
  const args = process.argv.slice(2);
  const isWhole = /^(serve|help|version|--?version|-v)$/.test(args[0] ?? '');
  const program = { commands: [service], otherFlags: allFlags };
  return runProgram(program, isWhole ? args : [...service.name.split(' '), ...args]);
}
