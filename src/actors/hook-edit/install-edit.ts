import { basename } from 'node:path';
import type { Hook, Hooks } from '../../hooks/hooks.js';
import { bytesOf, type Draft, type EditRequest } from '../../machines/hook-edit/edit.js';
import { PROBATION_PERIOD, type Version } from '../../machines/hook-edit/probation.js';
import type { Installed } from '../../machines/hook-edit/setup.js';
import { addCases } from '../../workspace/editable/cases.js';
import { assertUnchanged, replaceEditable, toEditable } from '../../workspace/editable/editable.js';
import type { CommitTurn } from '../../workspace/git/repository.js';
import type { ProbationRecord } from '../../workspace/records/probation-records.js';
import type { Workspace } from '../../workspace/workspace.js';
import type { EditLocks } from './edit-locks.js';
import { addToHistory, type HistoryStore, type MadeChange, recordChange } from './history/record-change.js';
import { awaitedOfPrompt, unprovenIn } from './probation/awaited-stages.js';

export type EditStore = HistoryStore & Pick<Workspace, 'versions' | 'probations' | 'samples' | 'settingsReading'>;

interface Needs {
  store: EditStore;
  hooks: Pick<Hooks, 'current'>;
  locks: Pick<EditLocks, 'commitTurn' | 'endCommitTurn'>;
}

export interface Edit {
  id: string;
  file: string;
  request: EditRequest;
  draft: Draft;
}

/** A rollback passes over at most so many edits. */
const MOST_BETWEEN = 10;

/** Swaps the candidate in. The commit turn stays taken, so that no other commit can pick the change up. */
export async function install({ store, hooks, locks }: Needs, edit: Edit): Promise<Installed> {
  const { id, file, draft } = edit;
  const target = toEditable(store.root, file);
  const [before, candidate] = [bytesOf(draft, 'before'), bytesOf(draft, 'candidate')];
  const current = await hooks.current();
  await keepCurrent(store, file, await locks.commitTurn(id), before);
  assertUnchanged(target, before);
  const isSame = before && candidate?.equals(before);
  // The probation is saved first, so that no crash leaves a new version that is not on probation.
  const installed = candidate && !isSame ? await beginProbation(store, current, edit) : { until: 0 };
  if (!isSame) await replaceEditable(target, before, candidate);
  if (draft.newCases)
    await addCases(store.root, basename(file), draft.newCases).catch(async (error: unknown) => {
      if (!isSame) await replaceEditable(target, candidate, before);
      throw error;
    });
  return installed;
}

/** Puts a change that another tool has made on probation. That tool's commit records it, if there are commits. */
export async function adopt({ store, hooks }: Omit<Needs, 'locks'>, edit: Edit): Promise<Installed> {
  const { file, draft } = edit;
  const installed = await beginProbation(store, file.startsWith('prompts/') ? await hooks.current() : [], edit);
  if (draft.before) await store.versions.secure(file, Buffer.from(draft.before, 'base64'));
  if (!store.repository.isEnabled()) await addToHistory(store, toMadeChange(edit));
  return installed;
}

export async function commitEdit({ store, locks }: Omit<Needs, 'hooks'>, edit: Edit): Promise<void> {
  await recordChange(store, await locks.commitTurn(edit.id), toMadeChange(edit));
  await locks.endCommitTurn(edit.id);
}

/** Makes sure that what is about to be overwritten can be got back, from git or else from a kept copy. */
export async function keepCurrent(
  { versions }: Pick<Workspace, 'versions'>,
  file: string,
  turn: CommitTurn,
  content: Buffer | undefined,
): Promise<void> {
  await turn.catchUp();
  if (content) await versions.secure(file, content);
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
    reason: reason ?? subject,
    details: [...(reason ? [subject] : []), `Session: ${session}${accepted}`],
  };
}

async function beginProbation(store: EditStore, hooks: Hook[], { file, request, draft }: Edit): Promise<Installed> {
  const { probations } = store;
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
    ? [...new Set([...awaitedOfPrompt(store, hooks, file), ...(earlier?.probation.awaited ?? [])])]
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
