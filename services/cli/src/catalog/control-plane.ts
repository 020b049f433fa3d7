/** The services, and the clients of the coordinator. */
import { command, type Command } from '../options/command.ts';
import type { Options, Values } from '../options/option.ts';
import type { Session } from '../session.ts';
import { archiving, snapshots } from './backup.ts';
import { exporting } from './export.ts';
import { singleSnapshot, standbyEvents } from './restore.ts';
import {
  address,
  general,
  grpcClient,
  grpcServer,
  json,
  kafka,
  memory,
  monitoring,
  registry,
  store,
  topics,
} from './shared.ts';

const COORDINATOR = '127.0.0.1:7070';

export const serverOptions = {
  listen: { kind: address, default: COORDINATOR, help: 'The address of its gRPC server.' },
  ...kafka,
  ...store,
  ...grpcClient,
  ...grpcServer,
  ...monitoring,
  ...general,
};

export const workerOptions = {
  ...serverOptions,
  listen: {
    ...serverOptions.listen,
    default: '127.0.0.1:0',
    help: 'The address of its gRPC server. Port 0 takes a free one.',
  },
  coordinator: {
    kind: address,
    help: 'The coordinator to register with. The worker also works without one.',
  },
};

export const serviceOptions = {
  archiver: { ...archiving, ...workerOptions },
  planner: { ...standbyEvents, ...registry, ...workerOptions },
  restorer: { ...memory, ...workerOptions },
  groupOffsets: { ...topics, ...singleSnapshot, ...snapshots, ...registry, ...workerOptions },
  exporter: { ...exporting, ...registry, ...workerOptions },
  all: {
    ...standbyEvents,
    ...singleSnapshot,
    ...archiving,
    ...snapshots,
    ...registry,
    ...serverOptions,
  },
};

type Code<M, O extends Options> = (
  code: M,
) => (values: Values<O>, session: Session) => Promise<string | void>;

function service<O extends Options>(
  name: string,
  summary: string,
  options: O,
  pick: Code<typeof import('../commands/serve.ts'), O>,
): Command {
  const coordinator = 'coordinator' in options ? ` --coordinator ${COORDINATOR}` : '';
  return command({
    name: `serve ${name}`,
    summary,
    options,
    examples: [`serve ${name} --brokers kafka:9092 --store s3://my-bucket/kafka${coordinator}`],
    isService: () => true,
    run: async (...args) => pick(await import('../commands/serve.ts'))(...args),
  });
}

export const services = [
  service(
    'all',
    'Runs the five services below in one process.',
    serviceOptions.all,
    (code) => code.serveAll,
  ),
  service('coordinator', 'Runs the control plane.', serverOptions, (code) => code.serveCoordinator),
  service(
    'archiver',
    'Copies records from Kafka to the store.',
    serviceOptions.archiver,
    (code) => code.serveArchiver,
  ),
  service(
    'planner',
    'Checks and plans restores.',
    serviceOptions.planner,
    (code) => code.servePlanner,
  ),
  service(
    'restorer',
    'Copies records from the store to Kafka.',
    serviceOptions.restorer,
    (code) => code.serveRestorer,
  ),
  service(
    'group-offsets',
    'Saves and restores group offsets.',
    serviceOptions.groupOffsets,
    (code) => code.serveGroupOffsets,
  ),
  service(
    'exporter',
    'Runs `export` as a service that the coordinator sees.',
    serviceOptions.exporter,
    (code) => code.serveExporter,
  ),
];

export const clientOptions = {
  coordinator: { kind: address, default: COORDINATOR, help: "The coordinator's address." },
  ...json,
  ...grpcClient,
  ...general,
};

function jobs(
  verb: string,
  summary: string,
  pick: Code<typeof import('../commands/jobs.ts'), typeof clientOptions>,
): Command {
  const operand = verb === 'list' ? undefined : 'JOB';
  return command({
    name: `jobs ${verb}`,
    summary,
    operand,
    options: clientOptions,
    examples: [
      `jobs ${verb}${operand ? ' 20260301-141500123-9f2c' : ''} --coordinator ${COORDINATOR}`,
    ],
    run: async (...args) => pick(await import('../commands/jobs.ts'))(...args),
  });
}

export const clients = [
  command({
    name: 'status',
    summary: "Shows workers, each topic's lag and failures.",
    details: 'It exits 3 if anything is failing.',
    options: clientOptions,
    examples: [`status --coordinator ${COORDINATOR}`],
    run: async (...args) => (await import('../commands/status.ts')).status(...args),
  }),
  jobs('list', 'Lists restore jobs.', (code) => code.listJobs),
  jobs('show', 'Shows one job.', (code) => code.showJob),
  jobs('watch', 'Follows a job to its end, and exits as `restore` would.', (code) => code.watchJob),
  jobs('cancel', "Stops a job's restorers.", (code) => code.cancelJob),
  jobs('resume', "Runs a job again from the targets' tails.", (code) => code.resumeJob),
];
