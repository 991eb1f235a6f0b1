import type { Hooks } from '../../hooks/hooks.js';
import type { Draft, EditRequest } from '../../machines/hook-edit/edit.js';
import { PROBATION_PERIOD, type Version } from '../../machines/hook-edit/probation.js';
import type { Installed } from '../../machines/hook-edit/setup.js';
import { assertUnchanged, replaceEditable, toEditable } from '../../workspace/editable/editable.js';
import type { CommitTurn } from '../../workspace/git/repository.js';
import type { ProbationRecord } from '../../workspace/records/probation-records.js';
import { FORMAT_VERSION } from '../../workspace/records/store.js';
import type { Workspace } from '../../workspace/workspace.js';
import { awaitedOfPrompt, unprovenIn } from './awaited-stages.js';
import type { EditLocks } from './edit-locks.js';

export type EditStore = Pick<Workspace, 'root' | 'versions' | 'probations' | 'samples' | 'settingsReading'>;

interface Needs {
  store: EditStore;
  hooks: Pick<Hooks, 'current'>;
  locks: Pick<EditLocks, 'commitTurn'>;
}

interface Edit {
  id: string;
  file: string;
  request: EditRequest;
  draft: Draft;
}

/** A rollback passes over at most so many edits. */
const MOST_BETWEEN = 10;

/** Leaves the commit turn taken, so that no other cause's commit can pick the change up. */
export async function install(needs: Needs, edit: Edit): Promise<Installed> {
  const { id, file, draft } = edit;
  const target = toEditable(needs.store.root, file);
  const before = Buffer.from(draft.before, 'base64');
  const hooks = await needs.hooks.current();
  await keepCurrent(needs.store, file, await needs.locks.commitTurn(id), before);
  assertUnchanged(target, before);
  // First, so that no crash leaves a new version that is not on probation.
  const installed = await beginProbation(needs.store, hooks, edit);
  await replaceEditable(target, before, Buffer.from(draft.candidate, 'base64'));
  return installed;
}

/** For a change that another tool has made. That tool's commit records it. */
export async function adopt({ store, hooks }: Omit<Needs, 'locks'>, edit: Edit): Promise<Installed> {
  const { file, draft } = edit;
  const installed = await beginProbation(store, file.startsWith('prompts/') ? await hooks.current() : [], edit);
  if (draft.before) await store.versions.secure(file, Buffer.from(draft.before, 'base64'));
  return installed;
}

export async function commitEdit(
  locks: Pick<EditLocks, 'commitTurn' | 'endCommitTurn'>,
  { id, request }: { id: string; request: EditRequest },
): Promise<void> {
  const accepted = request.change.kind === 'accept' ? '. Accepted in review' : '';
  await (await locks.commitTurn(id)).commit(request.subject, `Session: ${request.session}${accepted}`);
  await locks.endCommitTurn(id);
}

/** Puts what is about to be overwritten into the history, or, if git does not take it, into the store. */
export async function keepCurrent(
  { versions }: EditStore,
  file: string,
  turn: CommitTurn,
  content: Buffer,
): Promise<void> {
  await turn.catchUp();
  await versions.secure(file, content);
}

async function beginProbation(
  store: EditStore,
  hooks: Awaited<ReturnType<Hooks['current']>>,
  { file, request, draft }: Edit,
): Promise<Installed> {
  const { probations } = store;
  await probations.saved(file);
  const earlier = probations.running(file, Buffer.from(draft.before, 'base64'));
  const hook = hooks.find((each) => `hooks/${each.file}` === file);
  const wayBack = earlier
    ? extended(earlier, draft.before, unprovenIn(earlier.probation, hook))
    : { previous: draft.before };
  const version = { hash: draft.hash, session: request.session, ...wayBack };
  const until = Date.now() + PROBATION_PERIOD;
  const awaited = file.startsWith('prompts/')
    ? [...new Set([...awaitedOfPrompt(store, hooks, file), ...(earlier?.probation.awaited ?? [])])]
    : undefined;
  const probation = { until, strikes: {}, proven: [], awaited };
  if (awaited?.length !== 0) await probations.write(file, { version: FORMAT_VERSION, ...version, probation });
  return { until, version, awaited };
}

/** Going back to an edit that is itself broken would leave the hook so, with no second rollback to follow. */
function extended(
  earlier: ProbationRecord,
  content: string,
  unproven: string[],
): Pick<Version, 'previous' | 'between'> {
  const { previous, between = [], probation } = earlier;
  if (Object.values(probation.strikes).some(Boolean)) return { previous, between };
  const all = [{ content, unproven }, ...between];
  return { previous: all[MOST_BETWEEN]?.content ?? previous, between: all.slice(0, MOST_BETWEEN) };
}
