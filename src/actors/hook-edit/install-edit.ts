import { basename } from 'node:path';
import type { Hook } from '../../hooks/hooks.js';
import type { Edit } from '../../machines/hook-edit/edit.js';
import { bytesOf } from '../../machines/hook-edit/edit.js';
import { PROBATION_PERIOD, type Version } from '../../machines/hook-edit/probation.js';
import type { Discovered, Installed } from '../../machines/hook-edit/setup.js';
import { HEARTBEAT_RUN, jobOfRun } from '../../machines/run/run.js';
import { addCases } from '../../workspace/editable/cases.js';
import { assertUnchanged, replaceEditable, toEditable } from '../../workspace/editable/editable.js';
import type { ProbationRecord } from '../../workspace/records/probation-records.js';
import type { Workspace } from '../../workspace/workspace.js';
import type { Services } from '../services.js';
import { stageGrant, withdrawGrants } from './grants/write-grant.js';
import { addToHistory, keepCurrent, type MadeChange, recordChange } from './history/record-change.js';
import { awaitedOfHook, awaitedOfPrompt, unprovenIn } from './probation/awaited-stages.js';

/** A rollback passes over at most so many edits. */
const MOST_BETWEEN = 10;

/** Swaps the candidate in. The commit turn stays taken, so that no other commit can pick the change up. */
export async function install(services: Services, edit: Edit): Promise<Installed> {
  const { workspace, hooks, edits } = services;
  const { id, file, draft } = edit;
  const target = toEditable(workspace.root, file);
  const [before, candidate] = [bytesOf(draft, 'before'), bytesOf(draft, 'candidate')];
  const current = await hooks.current();
  await keepCurrent(workspace, file, await edits.locks.commitTurn(id), before);
  assertUnchanged(target, before);
  const isSame = before && candidate?.equals(before);
  // The probation is saved first, so that no crash leaves a new version that is not on probation.
  const installed = candidate && !isSame ? await beginProbation(workspace, current, edit) : { until: 0 };
  await swapIn(workspace, edit);
  noteWritten(services, file);
  reportIfUnattended(services, edit);
  return installed;
}

/** Writes the text, its grant and its cases, or none of them. */
async function swapIn(workspace: Workspace, edit: Edit): Promise<void> {
  const { root } = workspace;
  const { file, draft } = edit;
  const target = toEditable(root, file);
  const [before, candidate] = [bytesOf(draft, 'before'), bytesOf(draft, 'candidate')];
  const undo: Array<() => unknown> = [];
  const settings = await stageGrant(workspace, edit);
  try {
    if (before && candidate?.equals(before)) assertUnchanged(target, before);
    else {
      await replaceEditable(target, before, candidate);
      undo.unshift(() => replaceEditable(target, candidate, before));
    }
    // The text comes first, so that the version before never runs with the grant.
    settings?.swap();
    if (settings) undo.unshift(() => withdrawGrants(root, file, [draft.newGrants ?? {}]));
    if (draft.newCases) await addCases(root, basename(file), draft.newCases);
  } catch (error) {
    for (const step of undo) await step();
    throw error;
  } finally {
    settings?.discard();
  }
}

/** Puts a change that another tool has made on probation. That tool's commit records it, if there are commits. */
export async function adopt(services: Services, edit: Edit): Promise<Installed> {
  const { workspace, hooks } = services;
  const { file, draft } = edit;
  reportIfUnattended(services, edit);
  const installed = await beginProbation(workspace, file.startsWith('prompts/') ? await hooks.current() : [], edit);
  if (draft.before) await workspace.versions.secure(file, Buffer.from(draft.before, 'base64'));
  if (!workspace.repository.isEnabled()) await addToHistory(workspace, toMadeChange(edit));
  return installed;
}

export async function commitEdit({ workspace, edits, tools }: Services, edit: Edit): Promise<void> {
  await recordChange(workspace, await edits.locks.commitTurn(edit.id), toMadeChange(edit));
  await edits.locks.endCommitTurn(edit.id);
  if (edit.draft.removes) await tools.sync();
}

/** One of our own edits or rollbacks has changed this file. */
export function noteWritten({ toolWatch, edits }: Services, file: string): void {
  toolWatch.noteWritten(file);
  edits.syncWithDisk(file);
}

/** Tells the owner of an edit that a beat or a job has made, since nobody watched. */
function reportIfUnattended({ sessions, reports }: Services, { file, request, draft }: Edit): void {
  const run = sessions.runOf(request.session);
  if (!run || request.change.kind === 'accept') return;
  const where = run === HEARTBEAT_RUN ? 'a beat' : `the job ${jobOfRun(run)}`;
  const verb = draft.creates ? 'created' : draft.removes ? 'removed' : 'edited';
  const why = request.reason ?? `it gave no reason (${request.subject}).`;
  reports.report(`In ${where}, the agent ${verb} ${file}: ${why}`, request.session).catch(() => {});
}

/** Registers the new version of a hook, and offers its tools. */
export async function rediscover({ workspace, hooks, tools }: Services, file: string): Promise<Discovered> {
  await tools.sync();
  const hook = await hooks.find(basename(file));
  if (!hook) return undefined;
  const { failure, cause, lacksGrant } = hook;
  return { awaited: awaitedOfHook(workspace, hook), failure, hung: cause === 'timeout', lacksGrant };
}

function toMadeChange({ file, request, draft }: Edit): MadeChange {
  const { session, subject, reason, change } = request;
  const accepted = change.kind === 'accept' ? '. Accepted in review' : '';
  return {
    kind: 'edit',
    by: 'agent',
    file,
    session,
    before: bytesOf(draft, 'before'),
    after: bytesOf(draft, 'candidate'),
    cases: draft.newCases?.map(({ name }) => name),
    grants: draft.newGrants,
    reason: reason ?? subject,
    details: [...(reason ? [subject] : []), `Session: ${session}${accepted}`],
  };
}

async function beginProbation(workspace: Workspace, hooks: Hook[], { file, request, draft }: Edit): Promise<Installed> {
  const { probations } = workspace;
  await probations.saved(file);
  const earlier = draft.creates ? undefined : probations.running(file, Buffer.from(draft.before, 'base64'));
  const hook = hooks.find((each) => `hooks/${each.file}` === file);
  const wayBack = earlier
    ? wayBackPast(earlier, draft.before, unprovenIn(earlier.probation, hook))
    : { previous: draft.before, wasCreated: draft.creates };
  const version = {
    hash: draft.hash,
    subject: request.reason ?? request.subject,
    session: request.session,
    ...wayBack,
  };
  const until = Date.now() + PROBATION_PERIOD;
  const awaited = file.startsWith('prompts/')
    ? [...new Set([...awaitedOfPrompt(workspace, hooks, file), ...(earlier?.probation.awaited ?? [])])]
    : undefined;
  const probation = { until, strikes: {}, proven: [], awaited };
  if (awaited?.length !== 0) await probations.write(file, { ...version, probation });
  return { until, version, awaited };
}

/** Keeps the way back past a version that is itself on probation. If that is broken too, no second rollback would follow. */
function wayBackPast(
  { previous, wasCreated, between = [], probation, subject }: ProbationRecord,
  content: string,
  unproven: string[],
): Pick<Version, 'previous' | 'wasCreated' | 'between'> {
  const wasFailing = Object.values(probation.strikes).some(Boolean);
  const all = [{ content, unproven, subject, wasFailing }, ...between];
  const beyond = all[MOST_BETWEEN];
  const kept = all.slice(0, MOST_BETWEEN);
  return beyond && !beyond.wasFailing
    ? { previous: beyond.content, between: kept }
    : { previous, wasCreated, between: kept };
}
