import { basename } from 'node:path';
import { systemText } from '../../../hooks/answers/result.js';
import { toRegistration } from '../../../hooks/discovery/registration.js';
import type { Hook } from '../../../hooks/hooks.js';
import { STAGES, type Stage } from '../../../hooks/protocol.js';
import { takes } from '../../../hooks/running/call-hook.js';
import { explainRun } from '../../../hooks/running/explain-run.js';
import type { HookRun } from '../../../hooks/running/run-hook.js';
import { stageOf } from '../../../hooks/stages/names.js';
import { REHEARSED_STAGES, sampleInput } from '../../../hooks/stages/stage-table.js';
import type { Rehearsal } from '../../../machines/hook-edit/edit.js';
import type { Workspace } from '../../../workspace/workspace.js';
import { unhandledRun } from './call-in-copy.js';
import { describeFailure, interleaved, type ReplayInput, recordedInputs, replayInputs } from './replay.js';
import { requiredChecksOf } from './required-checks.js';
import { type Comparison, describeChanges } from './result-changes.js';
import type { Validation } from './validation.js';

type Subject = ReplayInput['hook'];

/** Runs both versions on the recorded inputs. Throws at the first on which the candidate does worse. */
export async function rehearse(validation: Validation): Promise<Rehearsal> {
  const { workspace, hooks } = validation.services;
  const { trial } = validation.request;
  const all = await hooks.current();
  const isPrompt = validation.file.startsWith('prompts/');
  const { subjects, inputs } = isPrompt ? planForPrompt(workspace, all) : await planForHook(validation, all);
  const { comparisons, skipped } = await compare(validation, interleaved(inputs));

  const count = comparisons.filter(({ input }) => input.stage !== 'discover' && !input.isSample).length;
  const ran = comparisons.filter(({ after }) => after.outcome !== 'unhandled');
  const sampled = [...new Set(ran.filter(({ input }) => input.isSample).map(({ input }) => input.stage))];
  const notRun = subjects.flatMap((hook) => {
    const tried = [...(validation.draft.cases?.[hook.file] ?? []), ...(trial ? [trial] : [])];
    const covered = [
      ...comparisons.filter(({ input }) => input.hook.file === hook.file).map(({ input }) => input.stage),
      ...tried.map(({ stage }) => stageOf(stage) ?? 'execute_tool'),
    ];
    return STAGES.filter(
      (stage) => stage !== 'discover' && takes(hook.registration, stage) && !covered.includes(stage),
    );
  });
  return {
    inputs: count,
    skipped,
    changes: await describeChanges(comparisons),
    sampled,
    notRun: [...new Set(notRun)],
    growth: isPrompt ? growthOfSystemPrompt(comparisons) : undefined,
  };
}

async function compare(validation: Validation, planned: ReplayInput[]) {
  if (planned.length === 0) return { comparisons: [], skipped: 0 };
  const budget = validation.services.workspace.settings.validation_timeout / 2;
  const { file, draft } = validation;
  await validation.startOver('before');
  const before =
    draft.creates && file.startsWith('hooks/')
      ? planned.map(({ hook, stage }) => unhandledRun(hook.file, stage))
      : await replayInputs(validation.context(), planned, budget);

  // A hook that lists no stages shows only by its answer whether it has one already. If so, the edit does not add it.
  const present = before
    .map((run, index) => ({ input: planned[index] as ReplayInput, before: run }))
    .filter(({ input, before }) => !input.onlyIfAdded || (!before.failure && Object.keys(before.result).length === 0));
  const endsWorse = (runs: HookRun[]): boolean => badness(runs.at(-1)) > badness(present[runs.length - 1]?.before);
  await validation.startOver('candidate');
  const after = await replayInputs(
    validation.context(),
    present.map(({ input }) => input),
    budget,
    endsWorse,
  );

  const comparisons = after.map((run, index) => ({ ...present[index], after: run }) as Comparison);
  const last = comparisons.at(-1);
  if (last && endsWorse(after)) throw new Error(describeWorse(last));
  return { comparisons, skipped: planned.length - before.length + present.length - after.length };
}

/** An error in the answer is worse than none, and a failure is worse still. */
function badness(run: HookRun | undefined): number {
  return ['error', 'failed'].indexOf(run?.outcome ?? '');
}

function describeWorse({ input, before, after }: Comparison): string {
  const handled = before.outcome === 'unhandled' ? '' : ' that the present version handles';
  const effect = after.failure
    ? ''
    : `\nWhat the plugin would do: ${explainRun(after, input.hook.registration).join('; ')}`;
  return `In rehearsal, on ${input.isSample ? 'the sample input' : `a real input${handled}`}, ${describeFailure(input, after)}${effect}`;
}

function planForPrompt({ root, samples }: Workspace, hooks: Hook[]): { subjects: Subject[]; inputs: ReplayInput[] } {
  const inputs = hooks.flatMap((hook): ReplayInput[] => {
    const stages = requiredChecksOf(hook.registration).rehearse;
    const ofStages = stages.flatMap((stage) => {
      const recorded = recordedInputs(hook, stage, samples.of(hook.file, stage));
      // The sample shows what the edit does to the size of a request.
      const needsSample = stage === 'mutate_request' && recorded.length === 0 && takes(hook.registration, stage);
      return needsSample ? [sampleFor(root, hook, stage)] : recorded;
    });
    return stages.length > 0 ? [{ hook, stage: 'discover', group: '', fields: {}, rank: 0 }, ...ofStages] : [];
  });
  return { subjects: hooks, inputs };
}

async function planForHook(validation: Validation, hooks: Hook[]) {
  const { root, samples } = validation.services.workspace;
  const file = basename(validation.file);
  const present = hooks.find((each) => each.file === file)?.registration;
  const { registration = toRegistration(file, {}) } = await validation.hook();
  const hook = { file, registration };
  const isAdded = (stage: Stage): boolean => takes(registration, stage) && !(present && takes(present, stage));
  // A stage that the edit adds can't be in the present version's list, so the candidate's counts where that is harmless.
  const added = requiredChecksOf(registration).rehearse.filter(
    (stage) => isAdded(stage) && REHEARSED_STAGES.includes(stage),
  );

  const inputs = [...new Set([...(validation.draft.rehearse ?? []), ...added])].flatMap((stage) => {
    if (stage === 'execute_tool') return recordedInputs(hook, stage, samples.of(file, stage));
    // For a stage that the edit adds, only other hooks have inputs.
    const recorded = [hook, ...hooks].map((each) => samples.of(each.file, stage)).find(({ length }) => length > 0);
    if (!takes(registration, stage) && !(present && takes(present, stage))) return [];
    if (recorded) return recordedInputs(hook, stage, recorded);
    if (isAdded(stage)) return [sampleFor(root, hook, stage)];
    return takes(registration, stage) && !present?.stages
      ? [{ ...sampleFor(root, hook, stage), onlyIfAdded: true }]
      : [];
  });
  return { subjects: [hook], inputs };
}

function sampleFor(root: string, hook: Subject, stage: Stage): ReplayInput {
  return { hook, stage, group: '', fields: { ...sampleInput(stage, root) }, rank: 0, isSample: true };
}

/** Each hook counts with the input on which its text changes most. Gives `undefined` if no hook was asked for its text. */
function growthOfSystemPrompt(comparisons: Comparison[]): number | undefined {
  const length = ({ result }: HookRun): number => systemText(result.system)?.length ?? 0;
  const byHook = new Map<string, number>();
  for (const { input, before, after } of comparisons) {
    if (input.stage !== 'mutate_request') continue;
    const growth = length(after) - length(before);
    if (Math.abs(growth) >= Math.abs(byHook.get(input.hook.file) ?? 0)) byHook.set(input.hook.file, growth);
  }
  return byHook.size > 0 ? [...byHook.values()].reduce((sum, growth) => sum + growth) : undefined;
}
