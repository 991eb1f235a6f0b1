import { basename } from 'node:path';
import type { Hook, Hooks } from '../../hooks/hooks.js';
import type { HookRun } from '../../hooks/run-hook.js';
import type { Rehearsal } from '../../machines/hook-edit/edit.js';
import type { Samples } from '../../workspace/records/samples.js';
import type { Workspace } from '../../workspace/workspace.js';
import { type Cue, cuesOf, describeFailure, inTurn, replay } from './replay.js';
import { describeChanges } from './result-changes.js';
import { termsOf } from './terms.js';
import { placeIn, startOver, type Trial } from './validate-edit.js';

interface Needs {
  store: Pick<Workspace, 'root' | 'settings' | 'samples'>;
  hooks: Pick<Hooks, 'current'>;
}

/** Runs both versions on the recorded inputs. Throws at the first on which the candidate does worse. */
export async function rehearse({ store, hooks }: Needs, trial: Trial): Promise<Rehearsal> {
  const cues = inTurn(cuesFor(store.samples, await hooks.current(), trial));
  if (cues.length === 0) return { inputs: 0, skipped: 0, changes: [] };
  const setting = () => ({
    root: store.root,
    place: placeIn(store, trial),
    budget: store.settings.validation_timeout / 2,
  });

  await startOver(trial, 'before');
  const present = await replay(setting(), cues);
  const endsWorse = (runs: HookRun[]): boolean => badness(runs.at(-1)) > badness(present[runs.length - 1]);
  await startOver(trial, 'candidate');
  const next = await replay(setting(), cues.slice(0, present.length), endsWorse);

  const takes = next.map((after, index) => ({ cue: cues[index] as Cue, before: present[index] as HookRun, after }));
  const last = takes.at(-1);
  if (last && endsWorse(next))
    throw new Error(
      `In rehearsal, on a real input that the present version handles, ${describeFailure(last.cue, last.after)}`,
    );
  const inputs = takes.filter(({ cue }) => cue.stage !== 'discover').length;
  return { inputs, skipped: cues.length - next.length, changes: await describeChanges(takes) };
}

function badness(run: HookRun | undefined): number {
  return ['error', 'failed'].indexOf(run?.outcome ?? '');
}

function cuesFor(samples: Samples, hooks: Hook[], { file, draft }: Trial): Cue[] {
  if (file.startsWith('prompts/')) {
    return hooks.flatMap((hook) => {
      const stages = termsOf(hook.registration).rehearse;
      const discover: Cue[] = stages.length > 0 ? [{ hook, stage: 'discover', group: '', fields: {}, rank: 0 }] : [];
      return [...discover, ...stages.flatMap((stage) => cuesOf(hook, stage, samples.of(hook.file, stage)))];
    });
  }
  const hook = hooks.find((each) => each.file === basename(file));
  if (!hook) return [];
  return (draft.rehearse ?? []).flatMap((stage) => {
    // For a stage that the edit adds, only other hooks have inputs.
    const lenders = stage === 'execute_tool' ? [hook] : [hook, ...hooks];
    return cuesOf(hook, stage, lenders.map((each) => samples.of(each.file, stage)).find(({ length }) => length) ?? []);
  });
}
