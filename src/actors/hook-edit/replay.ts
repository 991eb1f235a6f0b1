import { realpathSync } from 'node:fs';
import { callHook, takes } from '../../hooks/call-hook.js';
import type { Hook } from '../../hooks/hooks.js';
import type { Stage } from '../../hooks/protocol.js';
import type { Registration } from '../../hooks/registration.js';
import type { RunContext } from '../../hooks/run-context.js';
import type { HookRun } from '../../hooks/run-hook.js';
import { ends } from '../../support/strings.js';
import type { Sample } from '../../workspace/records/samples.js';
import { discoverIn } from './required-checks.js';

const SHOWN_INPUT = 2000;

/** One recorded input for one hook. */
export interface ReplayInput extends Pick<Sample, 'group' | 'fields'> {
  hook: Pick<Hook, 'file' | 'registration'>;
  stage: Stage;
  /** Its position among the inputs of the same hook and stage. The newest has 0. */
  rank: number;
}

export function recordedInputs(hook: ReplayInput['hook'], stage: Stage, samples: Sample[]): ReplayInput[] {
  return samples.toReversed().map(({ group, fields }, rank) => ({ hook, stage, group, fields, rank }));
}

/** Orders the inputs so that every stage has run once before any runs twice, in case time runs out. */
export function interleaved(inputs: ReplayInput[]): ReplayInput[] {
  return inputs.toSorted((a, b) => a.rank - b.rank);
}

/**
 * Runs the hooks of a copy of `root` on each input. Nothing that they answer is acted on. After `budget` milliseconds only
 * each stage's first input is run, and `isEnough` may end it sooner: then there are fewer runs than inputs.
 */
export async function replay(
  { root, place, budget }: { root: string; place: RunContext; budget: number },
  inputs: ReplayInput[],
  isEnough: (runs: HookRun[]) => boolean = () => false,
): Promise<HookRun[]> {
  const deadline = performance.now() + budget;
  const discovered = new Map<string, Awaited<ReturnType<typeof discoverIn>>>();
  /** A stage that has hung is not waited for again. */
  const hung = new Map<string, HookRun>();
  const runs: HookRun[] = [];
  const roots = [root, realpathSync(root)];

  for (const { hook, stage, fields, rank } of inputs) {
    if ((rank > 0 && performance.now() > deadline) || isEnough(runs)) break;
    const { file } = hook;
    const found = discovered.get(file) ?? (await discoverIn(place, file));
    discovered.set(file, found);
    const { registration = hook.registration } = found;
    const run =
      (stage === 'discover' ? found.run : hung.get(`${stage} ${file}`)) ??
      (isFor(registration, stage, fields)
        ? await callHook(place, { file, registration }, stage, moved(fields, roots, place.root))
        : { file, stage, outcome: 'unhandled' as const, result: {}, log: '', duration: 0 });
    place.signal?.throwIfAborted();
    if (run.cause === 'timeout') hung.set(`${stage} ${file}`, run);
    runs.push(moved(run, [place.root], root));
  }
  return runs;
}

/** Words a run that failed or answered with an error, with its stage, its input and its stderr. */
export function describeFailure({ fields }: ReplayInput, run: HookRun): string {
  const { file, calledAs: stage = run.stage, failure, result, log } = run;
  const stderr = log ? `\n${ends(log, SHOWN_INPUT)}` : '';
  const what =
    failure ?? `hooks/${file} answered ${stage} with an error: ${ends(result.error ?? '', SHOWN_INPUT)}${stderr}`;
  return `${what}\nThe input, without "prompts": ${ends(JSON.stringify(fields), SHOWN_INPUT)}`;
}

function isFor(registration: Registration, stage: Stage, { tool }: ReplayInput['fields']): boolean {
  return stage === 'execute_tool' ? registration.tools.some(({ name }) => name === tool) : takes(registration, stage);
}

/** Rewrites each path into one of the folders `from` to lead into `to`, so that an input names no real file. */
function moved<T extends object>(value: T, from: string[], to: string): T {
  const inJson = (path: string): string => JSON.stringify(path).slice(1, -1);
  const folders = from.map((path) => inJson(path).replace(/[$()*+.?[\\\]^{|}]/g, '\\$&')).join('|');
  const paths = new RegExp(`(?<=[^\\w./-]|\\\\[nt]|://)(${folders})(?![\\w-]|\\.\\w)`, 'g');
  return JSON.parse(JSON.stringify(value).replace(paths, () => inJson(to)));
}

export { interleaved as inTurn, recordedInputs as cuesOf };
