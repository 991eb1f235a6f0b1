import { diagnoseScript } from '../../hooks/diagnose.js';
import type { Hooks } from '../../hooks/hooks.js';
import { diagnoseTest } from '../../hooks/run-test.js';
import { type Change, type Draft, type EditRequest, testsOf } from '../../machines/hook-edit/edit.js';
import type { Drafted } from '../../machines/hook-edit/setup.js';
import { formatSize, limits } from '../../support/limits.js';
import { assertWritable, type Editable, readEditable, toEditable } from '../../workspace/editable/editable.js';
import { overwritten, replaced } from '../../workspace/editable/text-changes.js';
import { merged } from '../../workspace/editable/text-diff.js';
import { hashOf } from '../../workspace/files.js';
import type { Workspace } from '../../workspace/workspace.js';
import { requiredChecksOf } from './required-checks.js';

interface Needs {
  store: Pick<Workspace, 'root' | 'versions' | 'probations'>;
  hooks: Pick<Hooks, 'current'>;
}

/** Makes the candidate, and refuses one that could not even start. */
export async function draftEdit(
  { store, hooks }: Needs,
  { file, request: { change }, validateOnly }: { file: string; request: EditRequest; validateOnly: boolean },
): Promise<Drafted> {
  const { root } = store;
  const target = toEditable(root, file);
  if (!validateOnly) assertWritable(target);
  const current = readEditable(target);
  if (change.kind === 'adopt') {
    const draft = { ...contents(Buffer.from(change.before, 'base64'), current), test: null };
    // An edit of ours may have come meanwhile, from another session or process.
    const changes = draft.before !== draft.candidate && !store.probations.running(file, current);
    return { hasTest: false, changes, draft };
  }

  const candidate = await changed(store, target, current, change);
  if (candidate.length > limits.editableFile)
    throw new Error(`The content is larger than ${formatSize(limits.editableFile)}.`);
  const problem = target.kind === 'hook' && diagnoseScript(candidate, root);
  if (problem) throw new Error(`The candidate can't run: ${problem}.`);

  const all = await hooks.current();
  const hook = all.find((each) => `hooks/${each.file}` === file);
  const checks = hook
    ? { ...requiredChecksOf(hook.registration), ...(hook.failure && { isBroken: true, isAdvisory: false }) }
    : { test: null, tests: [...new Set(all.flatMap(({ registration }) => registration.test || []))] };
  const testProblem = checks.test && diagnoseTest(root, checks.test);
  if (testProblem) throw new Error(testProblem);
  const draft = { ...contents(current, candidate), ...checks };
  return { hasTest: testsOf(draft).length > 0, hasHooks: all.length > 0, changes: !candidate.equals(current), draft };
}

function contents(before: Buffer, candidate: Buffer): Pick<Draft, 'before' | 'candidate' | 'hash'> {
  return { before: before.toString('base64'), candidate: candidate.toString('base64'), hash: hashOf(candidate) };
}

async function changed(
  { versions }: Needs['store'],
  target: Editable,
  current: Buffer,
  change: Exclude<Change, { kind: 'adopt' }>,
): Promise<Buffer> {
  if (change.kind === 'write') return overwritten(target, current, change.content);
  if (change.kind === 'replace') return replaced(target, current, change);
  if (change.kind === 'revert')
    return change.commit ? versions.at(target.file, change.commit) : versions.before(target.file, current);
  const candidate = await merged(
    Buffer.from(change.before, 'base64'),
    Buffer.from(change.candidate, 'base64'),
    current,
  );
  if (!candidate) throw new Error(`${target.file} has changed since the proposal, at or beside the same lines.`);
  return candidate;
}
