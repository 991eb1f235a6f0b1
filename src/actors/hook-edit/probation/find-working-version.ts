import { scratchContext } from '../../../hooks/running/run-context.js';
import { problemOf } from '../../../hooks/running/run-hook.js';
import type { Strike } from '../../../machines/hook-edit/edit.js';
import type { Version } from '../../../machines/hook-edit/probation.js';
import { Scratch } from '../../../workspace/editable/scratch.js';
import type { BaseServices } from '../../base-services.js';
import { hookInCopy } from '../checks/call-in-copy.js';
import { requiredChecksOf } from '../checks/required-checks.js';

/**
 * Tries a file's earlier versions on the input that failed, the newest first, and gives the position of the first that
 * handles it. Gives `undefined` if none does, if time runs out, or if the stage must not be rehearsed.
 */
export async function findWorkingVersion(
  { workspace, hooks }: BaseServices,
  { file, version, strike: { run } }: { file: string; version: Version; strike: Strike },
): Promise<number | undefined> {
  const { previous, wasCreated, between = [] } = version;
  const hook = run && between.length > 0 && (await hooks.find(run.hook));
  if (!hook || !['discover', ...requiredChecksOf(hook.registration).rehearse].includes(run.stage)) return undefined;

  const signal = AbortSignal.timeout(Math.min(workspace.settings.validation_timeout, 2 ** 31 - 1));
  const versions = [...between, ...(wasCreated || !previous ? [] : [{ content: previous, wasFailing: false }])];
  const scratch = await Scratch.of(workspace.root);
  try {
    await scratch.fill(signal);
    for (const [index, { content, wasFailing }] of versions.entries()) {
      if (wasFailing) continue;
      await scratch.reset(signal);
      await scratch.put(file, Buffer.from(content, 'base64'));
      const earlier = await hookInCopy(scratchContext(workspace.settings, scratch, signal), run.hook);
      if (!problemOf(run.stage === 'discover' ? earlier.discover : await earlier.call(run))) return index;
    }
    return undefined;
  } finally {
    await scratch.remove();
  }
}
