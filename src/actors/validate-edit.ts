import { statSync } from 'node:fs';
import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { diagnoseScript } from '../hooks/diagnose.js';
import { runHook } from '../hooks/run-hook.js';
import { diagnoseTest, runTest } from '../hooks/run-test.js';
import { formatSize, limits } from '../limits.js';
import type { Edit } from '../runtime/edits.js';
import type { Runtime } from '../runtime/runtime.js';
import { assertWritable, readEditable } from '../workspace/editable.js';
import { copyWorkspace, makeScratch, removeScratch } from '../workspace/scratch-copy.js';

/** Makes the candidate, and refuses one that could not even start. */
export async function draft(
  { hooks, workspace }: Runtime,
  edit: Edit,
): Promise<{ hasTest: boolean; changes: boolean }> {
  const { target, request } = edit;
  if (!request.validateOnly) assertWritable(target);
  edit.before = readEditable(target);
  edit.candidate = await request.change(edit.before);
  if (edit.candidate.length > limits.editableFile)
    throw new Error(`The content is larger than ${formatSize(limits.editableFile)}.`);

  if (target.kind === 'hook') {
    const problem = diagnoseScript(edit.candidate, workspace.root);
    if (problem) throw new Error(`The candidate can't run: ${problem}.`);
    edit.test = (await hooks.find(target.name))?.registration.test;
    const testProblem = edit.test && diagnoseTest(workspace.root, edit.test);
    if (testProblem) throw new Error(testProblem);
  }
  return { hasTest: edit.test !== undefined, changes: !edit.candidate.equals(edit.before) };
}

export async function copyWithCandidate({ workspace }: Runtime, edit: Edit, signal: AbortSignal): Promise<void> {
  edit.scratch = await makeScratch();
  await copyWorkspace(workspace.root, edit.scratch, signal);
  const path = join(edit.scratch, edit.target.file);
  await rm(path, { force: true });
  await writeFile(path, edit.candidate, { mode: statSync(edit.target.path).mode });
}

/** The chart keeps the time, and ends the test through `signal`. */
export async function testCandidate(_: Runtime, edit: Edit, signal: AbortSignal): Promise<void> {
  const { problem, output } = await runTest(
    edit.scratch as string,
    edit.test as string,
    Number.POSITIVE_INFINITY,
    signal,
  );
  edit.testOutput = output;
  if (problem) throw new Error(problem);
}

export async function checkDiscover({ workspace }: Runtime, edit: Edit, signal: AbortSignal): Promise<void> {
  const call = {
    root: edit.scratch as string,
    file: edit.target.name,
    fields: {},
    prompts: workspace.prompts(),
    signal,
  };
  const { failure, result } = await runHook({ ...call, stage: 'discover', timeout: workspace.settings.hook_timeout });
  if (failure) throw new Error(`The candidate passed its test, but ${failure}`);
  if (result.test !== edit.test)
    throw new Error(`The candidate must keep "test": "${edit.test}" in its answer to discover.`);
}

export async function discardScratch(_: Runtime, edit: Edit): Promise<void> {
  await edit.scratchWork?.catch(() => {});
  if (edit.scratch) await removeScratch(edit.scratch);
}
