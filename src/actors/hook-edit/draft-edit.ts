import { diagnoseScript } from '../../hooks/diagnose.js';
import type { Hooks } from '../../hooks/hooks.js';
import { diagnoseTest } from '../../hooks/run-test.js';
import type { Change, Draft, EditRequest } from '../../machines/hook-edit/edit.js';
import { formatSize, limits } from '../../support/limits.js';
import { assertWritable, type Editable, readEditable, toEditable } from '../../workspace/editable.js';
import { hashOf } from '../../workspace/files.js';
import { overwritten, replaced } from '../../workspace/text-changes.js';
import type { Versions } from '../../workspace/versions.js';

/** Makes the candidate, and refuses one that could not even start. */
export async function draftEdit(
  { root, hooks, versions }: { root: string; versions: Versions; hooks: Pick<Hooks, 'find'> },
  { file, request, validateOnly }: { file: string; request: EditRequest; validateOnly: boolean },
): Promise<{ hasTest: boolean; changes: boolean; draft: Draft }> {
  const target = toEditable(root, file);
  if (!validateOnly) assertWritable(target);
  const before = readEditable(target);
  const candidate = await changed(versions, target, before, request.change);
  if (candidate.length > limits.editableFile)
    throw new Error(`The content is larger than ${formatSize(limits.editableFile)}.`);

  const problem = target.kind === 'hook' && diagnoseScript(candidate, root);
  if (problem) throw new Error(`The candidate can't run: ${problem}.`);
  const test = (target.kind === 'hook' && (await hooks.find(target.name))?.registration.test) || null;
  const testProblem = test && diagnoseTest(root, test);
  if (testProblem) throw new Error(testProblem);

  const draft = {
    before: before.toString('base64'),
    candidate: candidate.toString('base64'),
    hash: hashOf(candidate),
    test,
  };
  return { hasTest: test !== null, changes: !candidate.equals(before), draft };
}

function changed(versions: Versions, target: Editable, current: Buffer, change: Change): Buffer | Promise<Buffer> {
  if (change.kind === 'write') return overwritten(target, current, change.content);
  if (change.kind === 'replace') return replaced(target, current, change);
  return change.commit ? versions.at(target.file, change.commit) : versions.before(target.file, current);
}
