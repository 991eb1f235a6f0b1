import { expectationOf, runCases } from '../../actors/hook-edit/checks/run-cases.js';
import type { HookRun } from '../../hooks/running/run-hook.js';
import { addCases, type Case, casesFileOf, casesToAdd, readCases, toCases } from '../../workspace/editable/cases.js';
import { Scratch } from '../../workspace/editable/scratch.js';
import type { Workspace } from '../../workspace/workspace.js';

/** Saves a run of `call` as a case of the hook that answered, and gives the file that holds it. */
export async function pin(workspace: Workspace, runs: HookRun[], call: Omit<Case, 'expect'>): Promise<string> {
  const { root } = workspace;
  const run = runToPin(runs);
  const cases = toCases([{ ...call, expect: expectationOf(run) }]);
  casesToAdd(run.file, readCases(root, run.file), cases);

  // A case that fails from the start would have every edit of the hook refused.
  const scratch = await Scratch.of(root);
  try {
    await scratch.fill();
    const [{ problem } = {}] = await runCases(workspace, { scratch }, run.file, cases);
    if (problem) {
      throw new Error(
        `Nothing is pinned, because the case fails when it is run again in a scratch copy: ${problem}\nIf the answer varies, write the part that does not into ${casesFileOf(run.file)}.`,
      );
    }
  } finally {
    await scratch.remove();
  }
  await addCases(root, run.file, cases);
  return casesFileOf(run.file);
}

function runToPin(runs: HookRun[]): HookRun {
  const ran = [...new Map(runs.map((run) => [run.file, run])).values()].filter(
    ({ outcome }) => outcome !== 'unhandled',
  );
  const answering = ran.filter(({ result }) => Object.keys(result).length > 0);
  const [run, ...others] = answering.length > 0 ? answering : ran;
  if (!run) throw new Error('Nothing is pinned, because no hook handled it.');
  if (others.length > 0)
    throw new Error(
      `Nothing is pinned: a case belongs to one hook. Name one of ${[run, ...others].map(({ file }) => file).join(', ')} with --hook.`,
    );
  if (run.failure) throw new Error(`Nothing is pinned, because ${run.failure}`);
  return run;
}
