import { freePort, start, tempDir } from '../../src/shared.ts';
import { exactly, runJson } from './archive.ts';

/** Services as separate processes, which end with the test. `args` go to each, and to clients. */
export class Deployment {
  children = [];
  args = [];
  env = {};

  static async on(archive, brokers) {
    return Object.assign(new Deployment(), {
      archive,
      brokers,
      address: `127.0.0.1:${await freePort()}`,
    });
  }

  async serve(name, ...args) {
    const isCoordinator = name === 'coordinator' || name === 'all';
    const { archive, address } = this;
    const archives = name === 'archiver' || name === 'all';
    const child = start(
      [
        ...['serve', name, '--brokers', this.brokers, '--store', archive.url, '--metrics-port=0'],
        ...(isCoordinator ? ['--listen', address] : ['--coordinator', address]),
        ...(archives ? ['--working-dir', tempDir('spool'), '--group-id', archive.group] : []),
        ...(archives || name === 'group-offsets'
          ? ['--topics-regex', exactly(...archive.topics)]
          : []),
        ...this.args,
        ...args,
      ],
      { env: this.env },
    );
    this.children.push(child);
    await child.untilOutput(
      isCoordinator ? /Listening for gRPC/ : /Registered with the coordinator/,
    );
    return child;
  }

  /** A coordinator and what a restore needs. */
  async serveRecovery() {
    const coordinator = await this.serve('coordinator');
    const workers = [
      this.serve('planner'),
      this.serve('restorer'),
      this.serve('group-offsets', '--snapshot-interval=0'),
    ];
    const [planner, restorer, groupOffsets] = await Promise.all(workers);
    return { coordinator, planner, restorer, groupOffsets };
  }

  client(command, ...args) {
    return runJson([...command.split(' '), '--coordinator', this.address, ...args], {
      env: this.env,
    });
  }

  async [Symbol.asyncDispose]() {
    // A restorer that is killed would keep the next test's from joining for a while.
    await Promise.all(this.children.map((child) => child.stop()));
  }
}
