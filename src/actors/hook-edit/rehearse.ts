import { basename } from 'node:path';
import type { Hook, Hooks } from '../../hooks/hooks.js';
import { scratchContext } from '../../hooks/run-context.js';
import type { HookRun } from '../../hooks/run-hook.js';
import type { Rehearsal } from '../../machines/hook-edit/edit.js';
import type { Samples } from '../../workspace/records/samples.js';
import type { Workspace } from '../../workspace/workspace.js';
import { describeFailure, interleaved, type ReplayInput, recordedInputs, replay } from './replay.js';
import { requiredChecksOf } from './required-checks.js';
import { describeChanges } from './result-changes.js';
import { startOver, type Validation } from './validate-edit.js';

interface Needs {
  store: Pick<Workspace, 'root' | 'settings' | 'samples'>;
  hooks: Pick<Hooks, 'current'>;
}

/** Runs both versions on the recorded inputs. Throws at the first on which the candidate does worse. */
export async function rehearse({ store, hooks }: Needs, validation: Validation): Promise<Rehearsal> {
  const inputs = interleaved(inputsFor(store.samples, await hooks.current(), validation));
  if (inputs.length === 0) return { inputs: 0, skipped: 0, changes: [] };
  const setting = () => ({
    root: store.root,
    place: scratchContext(store.settings, validation.scratch, validation.signal),
    budget: store.settings.validation_timeout / 2,
  });

  await startOver(validation, 'before');
  const present = await replay(setting(), inputs);
  const endsWorse = (runs: HookRun[]): boolean => badness(runs.at(-1)) > badness(present[runs.length - 1]);
  await startOver(validation, 'candidate');
  const next = await replay(setting(), inputs.slice(0, present.length), endsWorse);

  const comparisons = next.map((after, index) => ({
    input: inputs[index] as ReplayInput,
    before: present[index] as HookRun,
    after,
  }));
  const last = comparisons.at(-1);
  if (last && endsWorse(next))
    throw new Error(
      `In rehearsal, on a real input that the present version handles, ${describeFailure(last.input, last.after)}`,
    );
  const count = comparisons.filter(({ input }) => input.stage !== 'discover').length;
  return { inputs: count, skipped: inputs.length - next.length, changes: await describeChanges(comparisons) };
}

function badness(run: HookRun | undefined): number {
  return ['error', 'failed'].indexOf(run?.outcome ?? '');
}

function inputsFor(samples: Samples, hooks: Hook[], { file, draft }: Validation): ReplayInput[] {
  if (file.startsWith('prompts/')) {
    return hooks.flatMap((hook) => {
      const stages = requiredChecksOf(hook.registration).rehearse;
      const discover: ReplayInput[] =
        stages.length > 0 ? [{ hook, stage: 'discover', group: '', fields: {}, rank: 0 }] : [];
      return [...discover, ...stages.flatMap((stage) => recordedInputs(hook, stage, samples.of(hook.file, stage)))];
    });
  }
  const hook = hooks.find((each) => each.file === basename(file));
  if (!hook) return [];
  return (draft.rehearse ?? []).flatMap((stage) => {
    // For a stage that the edit adds, only other hooks have inputs.
    const lenders = stage === 'execute_tool' ? [hook] : [hook, ...hooks];
    return recordedInputs(
      hook,
      stage,
      lenders.map((each) => samples.of(each.file, stage)).find(({ length }) => length) ?? [],
    );
  });
}
