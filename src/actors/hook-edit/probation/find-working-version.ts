import type { Hooks } from '../../../hooks/hooks.js';
import { type RunContext, scratchContext } from '../../../hooks/running/run-context.js';
import type { FailedRun, Strike } from '../../../machines/hook-edit/edit.js';
import type { Version } from '../../../machines/hook-edit/probation.js';
import { Scratch } from '../../../workspace/editable/scratch.js';
import type { Workspace } from '../../../workspace/workspace.js';
import { callInCopy } from '../checks/call-in-copy.js';
import { discoverIn, problemOf, requiredChecksOf } from '../checks/required-checks.js';

interface Needs {
  store: Pick<Workspace, 'root' | 'settings'>;
  hooks: Pick<Hooks, 'find'>;
}

/**
 * Tries a file's earlier versions on the input that failed, the newest first, and gives the position of the first that
 * handles it. Gives `undefined` if none does, if time runs out, or if the stage must not be rehearsed.
 */
export async function findWorkingVersion(
  { store, hooks }: Needs,
  { file, version, strike: { run } }: { file: string; version: Version; strike: Strike },
): Promise<number | undefined> {
  const { previous, wasCreated, between = [] } = version;
  const hook = run && between.length > 0 && (await hooks.find(run.hook));
  if (!hook || !['discover', ...requiredChecksOf(hook.registration).rehearse].includes(run.stage)) return undefined;

  const signal = AbortSignal.timeout(Math.min(store.settings.validation_timeout, 2 ** 31 - 1));
  const versions = [...between, ...(wasCreated || !previous ? [] : [{ content: previous, wasFailing: false }])];
  const scratch = await Scratch.of(store.root);
  try {
    await scratch.fill(signal);
    for (const [index, { content, wasFailing }] of versions.entries()) {
      if (wasFailing) continue;
      await scratch.reset(signal);
      await scratch.put(file, Buffer.from(content, 'base64'));
      if (await handles(scratchContext(store.settings, scratch, signal), run)) return index;
    }
    return undefined;
  } finally {
    await scratch.remove();
  }
}

async function handles(context: RunContext, { hook, stage, fields }: FailedRun): Promise<boolean> {
  const { registration } = await discoverIn(context, hook);
  if (!registration || stage === 'discover') return registration !== undefined;
  return !problemOf(await callInCopy(context, { file: hook, registration }, stage, fields));
}
