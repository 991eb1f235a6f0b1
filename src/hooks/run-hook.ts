import { stripVTControlCharacters } from 'node:util';
import type { HookFailure } from '../machines/conversation.js';
import { hookPath } from '../workspace/find-hooks.js';
import type { Outcome } from '../workspace/log.js';
import { decodeText } from '../workspace/text.js';
import { explainEnding } from './diagnose.js';
import { type Finished, Program } from './program.js';
import type { Stage } from './protocol.js';
import { OutputError, readOutput } from './read-output.js';
import { asText, mergeResults, type Result, toResult } from './result.js';

export interface HookCall {
  root: string;
  file: string;
  stage: Stage;
  fields: object;
  prompts: Record<string, string>;
  timeout: number;
  signal?: AbortSignal;
  /** A process started ahead of time for this hook and stage. */
  spare?: Program;
}

export interface HookRun {
  file: string;
  stage: Stage;
  outcome: Outcome;
  /** Empty unless the outcome is `ok` or `error`. */
  result: Result;
  /** For `failed`: the file, the stage and the cause. */
  failure?: string;
  log: string;
  duration: number;
}

const STDERR_TAIL = 1500;

/** Runs one hook for one stage. Never rejects: whatever goes wrong is the run's outcome. */
export async function runHook(call: HookCall): Promise<HookRun> {
  const { root, file, stage, fields, prompts, timeout, signal } = call;
  const started = performance.now();
  const input = `${JSON.stringify({ hook: stage, cwd: root, prompts, ...fields })}\n`;
  const finished = await (call.spare ?? startHook(root, file, stage)).run({ input, timeout, signal });
  return { file, stage, duration: Math.round(performance.now() - started), ...judge(call, finished) };
}

/** A list of one for a run that failed, else of none. */
export function failureOf({ file, stage, failure }: HookRun): HookFailure[] {
  return failure ? [{ file, stage, failure }] : [];
}

export function startHook(root: string, file: string, stage: Stage): Program {
  return new Program(hookPath(root, file), [stage], root);
}

/** What a program printed for people to read, without colours. */
export function printedText(chunks: Buffer[]): string {
  return stripVTControlCharacters(decodeText(Buffer.concat(chunks)).text).trim();
}

function judge(
  { root, file, stage, timeout }: HookCall,
  finished: Finished,
): Omit<HookRun, 'file' | 'stage' | 'duration'> {
  const { ending } = finished;
  const stderr = printedText(finished.stderr);
  const { result, logged, problem } = read(stage, ending.kind === 'flood' ? [] : finished.stdout);
  const log = [...logged, stderr].filter(Boolean).join('\n');
  const fail = (...causes: Array<string | undefined>) => {
    const failure = `hooks/${file} failed at ${stage}: ${causes.filter(Boolean).join('\n')}`;
    return { outcome: 'failed' as const, result: {}, log, failure };
  };

  if (ending.kind === 'aborted') return { outcome: 'aborted', result: {}, log };
  if (ending.kind === 'exit' && result.error?.trim() === `unknown hook: ${stage}`) {
    return { outcome: 'unhandled', result: {}, log };
  }
  if (ending.kind !== 'exit' || ending.code !== 0) {
    const why = explainEnding(ending, hookPath(root, file), root, `hook_timeout is ${timeout} ms`);
    return fail(`it ${why}`, result.error?.slice(0, STDERR_TAIL), stderr.slice(-STDERR_TAIL));
  }
  if (problem) return fail(problem);
  return { outcome: result.error ? 'error' : 'ok', result, log };
}

function read(stage: Stage, stdout: Buffer[]): { result: Result; logged: string[]; problem?: string } {
  let logged: string[] = [];
  try {
    const { objects, noise } = readOutput(stdout);
    logged = [...objects.flatMap(({ log }) => (log === undefined ? [] : asText(log))), ...noise];
    return { result: mergeResults(objects.map((object) => toResult(stage, object))), logged };
  } catch (error) {
    if (!(error instanceof OutputError)) throw error;
    return { result: {}, logged, problem: error.message };
  }
}
