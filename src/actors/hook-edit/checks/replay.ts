import type { Hook } from '../../../hooks/hooks.js';
import type { Stage } from '../../../hooks/protocol.js';
import type { RunContext } from '../../../hooks/running/run-context.js';
import type { HookRun } from '../../../hooks/running/run-hook.js';
import { cutMiddle } from '../../../support/strings.js';
import type { Sample } from '../../../workspace/records/samples.js';
import type { HookInCopy } from './call-in-copy.js';
import { hookInCopy, movePaths } from './call-in-copy.js';

const SHOWN_INPUT = 2000;

/** One input to rehearse one hook on. */
export interface ReplayInput extends Pick<Sample, 'group' | 'fields'> {
  hook: Pick<Hook, 'file' | 'registration'>;
  stage: Stage;
  /** Its position among the inputs of the same hook and stage. The newest has 0. */
  rank: number;
  /** No input is recorded, so this is the stage's sample. */
  isSample?: boolean;
  /** It counts only if the present version has nothing to say to it. */
  onlyIfAdded?: boolean;
}

export function recordedInputs(hook: ReplayInput['hook'], stage: Stage, samples: Sample[]): ReplayInput[] {
  return samples.toReversed().map(({ group, fields }, rank) => ({ hook, stage, group, fields, rank }));
}

/** Orders the inputs so that every stage has run once before any runs twice, in case time runs out. */
export function interleaved(inputs: ReplayInput[]): ReplayInput[] {
  return inputs.toSorted((a, b) => a.rank - b.rank);
}

/**
 * Runs the hooks of a scratch copy on each input. After `budget` milliseconds only each stage's first input is run, and
 * `isEnough` may end it sooner: then there are fewer runs than inputs.
 */
export async function replayInputs(
  context: RunContext,
  inputs: ReplayInput[],
  budget: number,
  isEnough: (runs: HookRun[]) => boolean = () => false,
): Promise<HookRun[]> {
  const deadline = performance.now() + budget;
  const discovered = new Map<string, HookInCopy>();
  /** A stage that has hung is not waited for again. */
  const hung = new Map<string, HookRun>();
  const runs: HookRun[] = [];

  for (const { hook, stage, fields, rank } of inputs) {
    if ((rank > 0 && performance.now() > deadline) || isEnough(runs)) break;
    const { file } = hook;
    const found = discovered.get(file) ?? (await hookInCopy(context, file));
    discovered.set(file, found);
    // A version whose `discover` fails is run on its last good registration, as the plugin would run it.
    const { registration = hook.registration } = found;
    const run =
      stage === 'discover'
        ? movePaths(found.discover, [context.root], context.copyOf ?? context.root)
        : (hung.get(`${stage} ${file}`) ?? (await found.call({ stage, fields }, registration)));
    if (run.cause === 'timeout') hung.set(`${stage} ${file}`, run);
    runs.push(run);
  }
  return runs;
}

/** Words a run that failed or answered with an error, with its stage, its input and its stderr. */
export function describeFailure({ fields }: ReplayInput, run: HookRun): string {
  const { file, calledAs: stage = run.stage, failure, result, log } = run;
  const stderr = log ? `\n${cutMiddle(log, SHOWN_INPUT)}` : '';
  const what =
    failure ?? `hooks/${file} answered ${stage} with an error: ${cutMiddle(result.error ?? '', SHOWN_INPUT)}${stderr}`;
  return `${what}\nThe input, without "prompts": ${cutMiddle(JSON.stringify(fields), SHOWN_INPUT)}`;
}
