import { stripVTControlCharacters } from 'node:util';
import type { HookFailure } from '../machines/conversation.js';
import { hookPath } from '../workspace/editable/find-hooks.js';
import type { Outcome } from '../workspace/log.js';
import { decodeText } from '../workspace/text.js';
import { explainEnding } from './diagnose.js';
import { type Finished, Program } from './program.js';
import type { Stage, StageName } from './protocol.js';
import { OutputError, readOutput } from './read-output.js';
import { asText, mergeResults, type Result, strayKeys, toResult } from './result.js';
import type { RunContext } from './run-context.js';
import { wireInput } from './wire-input.js';

export interface HookCall extends RunContext {
  file: string;
  stage: Stage;
  /** The name that the hook is given for the stage. By default, the old one. */
  name?: StageName;
  fields: object;
  /** A process started ahead of time for this hook and stage. */
  spare?: Program;
}

/** How a run failed. `output` means that it printed what the protocol does not allow, and `error` that `discover` answered nothing else. */
export type FailureCause = 'exit' | 'timeout' | 'unstartable' | 'flood' | 'output' | 'error';

export interface HookRun {
  file: string;
  stage: Stage;
  /** The stage's new name, if the hook was given that. */
  calledAs?: StageName;
  outcome: Outcome;
  /** Empty unless the outcome is `ok` or `error`. */
  result: Result;
  /** For `failed`: the file, the stage and the cause. */
  failure?: string;
  cause?: FailureCause;
  /** What it printed to no effect, in words. */
  slips?: string[];
  /** It printed no key but `log`. */
  blank?: true;
  prewarmed?: true;
  log: string;
  duration: number;
}

const STDERR_TAIL = 1500;
export const MOST_SLIPS = 20;

/** Runs one hook for one stage. Never rejects: whatever goes wrong is the run's outcome. */
export async function runHook(call: HookCall): Promise<HookRun> {
  const { root, file, stage, name = stage, fields, timeout, signal, spare } = call;
  const started = performance.now();
  const input = `${JSON.stringify(wireInput(name, call, { ...fields }))}\n`;
  const finished = await (spare ?? startHook(root, file, name)).run({ input, timeout, signal });
  const how = { ...(name !== stage && { calledAs: name }), ...(spare && { prewarmed: true as const }) };
  return { file, stage, ...how, duration: Math.round(performance.now() - started), ...judge(call, name, finished) };
}

/** A list of one for a run that failed, else of none. */
export function failureOf({ file, stage, failure }: HookRun): HookFailure[] {
  return failure ? [{ file, stage, failure }] : [];
}

export function startHook(root: string, file: string, name: StageName): Program {
  return new Program(hookPath(root, file), [name], root);
}

/** What a program printed for people to read, without colours. */
export function printedText(chunks: Buffer[]): string {
  return stripVTControlCharacters(decodeText(Buffer.concat(chunks)).text).trim();
}

function judge(
  { root, file, timeout }: HookCall,
  name: StageName,
  finished: Finished,
): Omit<HookRun, 'file' | 'stage' | 'duration'> {
  const { ending } = finished;
  const stderr = printedText(finished.stderr);
  const { result, logged, problem, slips, isBlank } = read(name, ending.kind === 'flood' ? [] : finished.stdout);
  const log = [...logged, stderr].filter(Boolean).join('\n');
  const fail = (cause: FailureCause, ...causes: Array<string | undefined>) => {
    const failure = `hooks/${file} failed at ${name}: ${causes.filter(Boolean).join('\n')}`;
    return { outcome: 'failed' as const, result: {}, log, failure, cause };
  };

  if (ending.kind === 'aborted') return { outcome: 'aborted', result: {}, log };
  if (ending.kind === 'exit' && saysUnknown(result.error, name)) {
    return { outcome: 'unhandled', result: {}, log };
  }
  if (ending.kind !== 'exit' || ending.code !== 0) {
    const why = explainEnding(ending, hookPath(root, file), root, `hook_timeout is ${timeout} ms`);
    return fail(ending.kind, `it ${why}`, result.error?.slice(0, STDERR_TAIL), stderr.slice(-STDERR_TAIL));
  }
  if (problem) return fail('output', problem);
  const noted = slips.map((slip) => `hooks/${file} at ${name}: ${slip}`);
  const remarks = { ...(noted.length > 0 && { slips: noted }), ...(isBlank && { blank: true as const }) };
  return { outcome: result.error ? 'error' : 'ok', result, log, ...remarks };
}

/** A tool's own error may be about a hook, so there it must name the stage. */
function saysUnknown(error: string | undefined, name: StageName): boolean {
  const stage = name === 'execute_tool' ? name : `(${name})?`;
  return error !== undefined && error.length < 100 && new RegExp(`^\\s*unknown hook\\W*${stage}\\W*$`, 'i').test(error);
}

interface Reading {
  result: Result;
  logged: string[];
  slips: string[];
  isBlank?: boolean;
  problem?: string;
}

function read(name: StageName, stdout: Buffer[]): Reading {
  let logged: string[] = [];
  try {
    const { objects, noise } = readOutput(stdout);
    logged = [...objects.flatMap(({ log }) => (log === undefined ? [] : asText(log))), ...noise];
    const slips = [...new Set([...objects.flatMap((object) => strayKeys(name, object)), ...buriedObjects(noise)])];
    const isBlank = objects.every((object) => Object.keys(object).every((key) => key === 'log'));
    const result = mergeResults(objects.map((object) => toResult(name, object)));
    return { result, logged, slips: slips.slice(0, MOST_SLIPS), isBlank };
  } catch (error) {
    if (!(error instanceof OutputError)) throw error;
    return { result: {}, logged, slips: [], problem: error.message };
  }
}

/** As when a shell profile prints a greeting with no line end. */
function buriedObjects(noise: string[]): string[] {
  const isBuried = noise.some((line) => line.trimEnd().endsWith('}') && /\{\s*"\w+"\s*:/.test(line));
  return isBuried ? ['an object that follows other text on its line is not read. Print it on a line of its own.'] : [];
}
