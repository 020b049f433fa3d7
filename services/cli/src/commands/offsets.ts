import type { GroupResult, OffsetChanges, OffsetHistory, OffsetsSpec } from '@topickeep/contracts';
import { applyOffsets, showOffsets, undoOffsets } from '@topickeep/group-offsets';
import type { GroupsContext } from '@topickeep/group-offsets';
import { statusOf } from '@topickeep/layout';
import { ControlLog } from '@topickeep/target';
import type { offsetsOptions, showOffsetsOptions } from '../catalog/restore.ts';
import type { Outcome } from '../options/command.ts';
import type { Values } from '../options/option.ts';
import { printResult } from '../output/print.ts';
import { ageText, counted, findingsText, table } from '../output/text.ts';
import type { Session } from '../session.ts';
import { openKafka } from '../wiring/kafka.ts';
import type { CoordinatorClient } from '../wiring/rpc.ts';
import { openArchive } from '../wiring/store.ts';

type OffsetsValues = Values<typeof offsetsOptions>;

const CALL = { timeoutMs: 10 * 60_000 };

export async function show(
  values: Values<typeof showOffsetsOptions>,
  session: Session,
): Promise<Outcome> {
  const { detailed } = values;
  const spec = specOf(values);
  const remote = await coordinatorOf(values, session);
  const history = remote
    ? ((await remote.listOffsets({ spec, detailed }, CALL)).history as OffsetHistory)
    : await showOffsets(await withStore(values, session), spec, detailed);
  await printResult(values, history, describeHistory);
  return statusOf(history.findings);
}

export async function apply(values: OffsetsValues, session: Session): Promise<Outcome> {
  const spec = specOf(values);
  const remote = await coordinatorOf(values, session);
  const changes = remote
    ? ((await remote.applyOffsets({ spec }, CALL)).changes as OffsetChanges)
    : await applyOffsets(await withStore(values, session), spec);
  return report(
    values,
    changes,
    `from ${changes.snapshot}. \`topickeep offsets undo\` takes this back`,
  );
}

export async function undo(values: OffsetsValues, session: Session): Promise<Outcome> {
  const spec = specOf(values);
  const remote = await coordinatorOf(values, session);
  const changes = remote
    ? ((await remote.undoOffsets({ spec }, CALL)).changes as OffsetChanges)
    : await undoOffsets(await clusterOf(values, session), spec);
  return report(values, changes, `back to before ${changes.snapshot} was applied`);
}

function specOf({
  groupsRegex,
  topicsRegex,
  at,
  topicPrefix,
  groupPrefix,
}: OffsetsValues): OffsetsSpec {
  return { groupsRegex, topicsRegex, at, topicPrefix, groupPrefix };
}

async function coordinatorOf(
  values: OffsetsValues,
  session: Session,
): Promise<CoordinatorClient | undefined> {
  if (!values.coordinator) return undefined;
  return (await import('../wiring/rpc.ts')).coordinatorClient(values, session);
}

async function clusterOf(
  values: OffsetsValues,
  session: Session,
): Promise<Omit<GroupsContext, 'store'>> {
  const kafka = await openKafka(values, session);
  return { kafka, control: new ControlLog(kafka), signal: session.signal };
}

async function withStore(values: OffsetsValues, session: Session): Promise<GroupsContext> {
  return {
    ...(await clusterOf(values, session)),
    store: (await openArchive(values, session)).store,
  };
}

async function report(
  values: OffsetsValues,
  changes: OffsetChanges,
  origin: string,
): Promise<Outcome> {
  await printResult(values, changes, ({ groups, findings }) => [
    offsetsTable(groups, 'BEFORE', 'AFTER'),
    findingsText(findings),
    `Set ${counted(groups.filter(({ outcome }) => outcome === 'set').length, 'offset')} ${origin}.`,
  ]);
  return changes.status;
}

function describeHistory({ snapshots, findings }: OffsetHistory): string[] {
  const heading = ({
    takenAt = new Date(0),
    partial,
  }: OffsetHistory['snapshots'][number]): string =>
    `${takenAt.toISOString()} (${ageText(takenAt)})${partial ? ', partial' : ''}`;
  const older = snapshots.filter(({ detailed }) => !detailed).map(heading);
  return [
    ...snapshots
      .filter(({ detailed }) => detailed)
      .map(
        (one) =>
          `${heading(one)}\n${offsetsTable(one.groups, 'NOW', 'WOULD SET') || 'Nothing to set.'}`,
      ),
    older.length > 0 ? ['Earlier snapshots, which --at chooses:', ...older].join('\n') : '',
    findingsText(findings),
  ];
}

function offsetsTable(groups: GroupResult[], before: string, after: string): string {
  return table(
    ['GROUP', 'TOPIC', 'PARTITION', before, after, 'OUTCOME'],
    groups.map((one) => [
      one.group,
      one.topic,
      one.partition,
      one.previousOffset,
      one.offset,
      one.outcome,
    ]),
  );
}
