/** The course of every restore, whether its workers are in this process or behind gRPC. */
import type { Finding, GroupResult, RestorePlan, RestoreResult } from '@topickeep/contracts';
import { statusOf } from '@topickeep/layout';
import type { ControlLog } from '@topickeep/target';
import { progressOf } from './progress.ts';

export type Phase = 'planning' | 'records' | 'groups' | 'finishing';

/** One of a standby's passes. Each is a run of its own. */
export interface Pass {
  onlyTopics: string[];
  laterPass: boolean;
}

/** Each step may be repeated after a crash, and then does only what is left. */
export interface RestoreSteps {
  /** Checks, and unless it is a dry run creates and claims the targets. */
  plan(dryRun: boolean, pass?: Pass): Promise<RestorePlan>;
  /** Returns when every partition's report in the control log is finished. */
  restoreRecords(plan: RestorePlan): Promise<void>;
  restoreGroups(
    plan: RestorePlan,
    dryRun: boolean,
  ): Promise<{ groups: GroupResult[]; findings: Finding[] }>;
  /** Puts back the settings that were eased. */
  finish(plan: RestorePlan): Promise<Finding[]>;
  /** For a standby: what has changed in the archive, starting with everything. */
  watch(): AsyncIterable<{ topics: string[]; groups: boolean }>;
}

export interface FlowOptions {
  steps: RestoreSteps;
  control: ControlLog;
  dryRun: boolean;
  onPhase(phase: Phase, plan: RestorePlan | undefined): void | Promise<void>;
}

export async function runRestore({
  steps,
  control,
  dryRun,
  onPhase,
}: FlowOptions): Promise<RestoreResult> {
  await onPhase('planning', undefined);
  const plan = await steps.plan(dryRun);
  if (!dryRun) {
    await onPhase('records', plan);
    await steps.restoreRecords(plan);
  }
  const progress = progressOf(plan, control);
  await onPhase('groups', plan);
  const groups = plan.spec?.noGroups ? undefined : await steps.restoreGroups(plan, dryRun);
  await onPhase('finishing', plan);
  const finishing = dryRun ? [] : await steps.finish(plan);
  const findings = [plan.findings, progress.findings, groups?.findings ?? [], finishing].flat();
  const { records, bytes, topics } = progress;
  const status = statusOf(findings);
  return {
    status: dryRun && status === 'complete' ? 'planned' : status,
    records,
    bytes,
    topics,
    groups: groups?.groups ?? [],
    findings,
  };
}
