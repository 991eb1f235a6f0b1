import { stripVTControlCharacters } from 'node:util';
import type { HookFailure } from '../../machines/conversation.js';
import { decodeText } from '../../support/text.js';
import { hookPath } from '../../workspace/editable/find-hooks.js';
import type { Outcome } from '../../workspace/log.js';
import { type Grant, grantOf } from '../../workspace/settings/grants.js';
import { type Attachment, loadAttachments } from '../answers/attachments.js';
import { readAnswer } from '../answers/read-answer.js';
import type { Result } from '../answers/result.js';
import { directoryIn, type Project, projectIn } from '../confinement/project.js';
import type { Stage, StageName } from '../protocol.js';
import { wireInput } from '../stages/wire-input.js';
import { explainEnding } from './diagnose.js';
import { type Finished, Program } from './program.js';
import type { RunContext } from './run-context.js';

export interface HookCall extends RunContext {
  file: string;
  isGuard?: boolean;
  stage: Stage;
  /** The name that the hook is given for the stage. By default, the old one. */
  name?: StageName;
  fields: object;
  /** A process started ahead of time for this hook and stage. */
  spare?: Program;
}

/**
 * How a run failed. `confinement` means that no sandbox could be made for it, `output` that it printed what the protocol
 * does not allow, and `error` that `discover` answered with nothing but an error.
 */
export type FailureCause = 'exit' | 'timeout' | 'unstartable' | 'confinement' | 'flood' | 'output' | 'error';

export interface HookRun {
  file: string;
  stage: Stage;
  /** The stage's new name, if the hook was given that. */
  calledAs?: StageName;
  /** The tool that the run was about. */
  tool?: string;
  outcome: Outcome;
  /** The result is empty unless the outcome is `ok` or `error`. */
  result: Result;
  /** If the run failed, a sentence that names the file, the stage and the cause. */
  failure?: string;
  cause?: FailureCause;
  /** The grant whose lack explains the run's failure or error. */
  missingGrant?: Grant;
  /** Warnings about what the hook printed to no effect. */
  slips?: string[];
  /** A sentence for each change to the project that no grant allows. */
  undone?: string[];
  /** The printed keys that have no effect at the stage. */
  ignoredKeys?: string[];
  /** The hook printed no key other than `log`. */
  blank?: true;
  prewarmed?: true;
  /** The attachments of a tool that could be loaded. */
  files?: Attachment[];
  log: string;
  duration: number;
}

const STDERR_TAIL = 1500;

/** Runs one hook for one stage. Never rejects: whatever goes wrong is the run's outcome. */
export async function runHook(call: HookCall): Promise<HookRun> {
  const { file, stage, name = stage, fields, signal, spare } = call;
  const { timeout } = limitOf(call);
  const started = performance.now();
  const input = `${JSON.stringify(wireInput(name, call, { ...fields }))}\n`;
  const program = spare ?? startHook(call, { ...call, project: projectIn(fields) }, name);
  const finished = await program.run({ input, timeout, signal, directory: directoryIn(fields) });
  const judged = withUndone(stage, explained(program, judge(call, name, finished)), finished.undone);
  const verdict = await withAttachments(program, judged);
  program.discard();
  const how = { ...(name !== stage && { calledAs: name }), ...(spare && { prewarmed: true as const }) };
  const { tool } = fields as { tool?: unknown };
  return {
    file,
    stage,
    ...how,
    ...(typeof tool === 'string' && { tool }),
    duration: Math.round(performance.now() - started),
    ...verdict,
  };
}

/** A hook's time limit, and where it is set. */
function limitOf({ settings, copyOf, file, timeout }: HookCall): { timeout: number; source: string } {
  const own = settings && !copyOf ? grantOf(settings, file).timeout : undefined;
  return {
    timeout: own ?? timeout,
    source: own ? `its timeout in hook_grants is ${own} ms` : `hook_timeout is ${timeout} ms`,
  };
}

/** Why a run did not do its job. A tool may answer with an error, but for any other stage that alone is no answer. */
export function problemOf({ file, stage, failure, result }: HookRun): string | undefined {
  const onlyError = stage !== 'execute_tool' && Object.keys(result).join() === 'error';
  return onlyError ? `hooks/${file} failed at ${stage}: ${result.error}` : failure;
}

/** The run's failure as a list, which is empty if it did not fail. */
export function failureOf({ file, stage, failure }: HookRun): HookFailure[] {
  return failure ? [{ file, stage, failure }] : [];
}

export function startHook(
  context: RunContext,
  { file, isGuard, project }: { file: string; isGuard?: boolean; project?: Project },
  name: StageName,
): Program {
  const keepsTmp = name === 'execute_tool';
  return new Program(context, {
    path: hookPath(context.root, file),
    args: [name],
    hook: file,
    isGuard,
    keepsTmp,
    project,
  });
}

/** What a program printed for people to read, without colours. */
export function printedText(chunks: Buffer[]): string {
  return stripVTControlCharacters(decodeText(Buffer.concat(chunks)).text).trim();
}

type Verdict = Omit<HookRun, 'file' | 'stage' | 'duration'>;

/** Says in a failure, or in the hook's own error, where confinement is the likely cause. */
function explained(program: Program, verdict: Verdict): Verdict {
  const { failure, result, log } = verdict;
  const error = failure ?? result.error;
  if (!error) return verdict;
  const { text, missingGrant } = program.explain(error, failure ? '' : log);
  const worded = failure ? { failure: text } : { result: { ...result, error: text } };
  return { ...verdict, ...worded, ...(missingGrant && { missingGrant }) };
}

/** The model must not believe a tool that says it has made what was then taken away. */
function withUndone(stage: Stage, verdict: Verdict, undone: string[] = []): Verdict {
  if (undone.length === 0) return verdict;
  const { result } = verdict;
  const key = result.error ? 'error' : 'result';
  const text = [result[key], ...undone].filter(Boolean).join('\n');
  return {
    ...verdict,
    undone,
    ...(stage === 'execute_tool' && !verdict.failure && { result: { ...result, [key]: text } }),
  };
}

/** Loads a tool's attachments, and adds a line to its text for each that is left out. */
async function withAttachments(program: Program, verdict: Verdict): Promise<Verdict> {
  const { result } = verdict;
  if (!result.attachments?.length || result.error) return verdict;
  const { files, problems } = await loadAttachments(result.attachments, (path, limit) => program.readFile(path, limit));
  const text = [result.result, ...problems].filter(Boolean).join('\n');
  return { ...verdict, files, result: { ...result, ...(text && { result: text }) } };
}

function judge(call: HookCall, name: StageName, finished: Finished): Verdict {
  const { root, file } = call;
  const { ending } = finished;
  const stderr = printedText(finished.stderr);
  const {
    result,
    logged,
    problem,
    slips,
    ignored = [],
    isBlank,
  } = readAnswer(name, ending.kind === 'flood' ? [] : finished.stdout);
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
    const why = explainEnding(ending, hookPath(root, file), root, limitOf(call).source);
    return fail(ending.kind, `it ${why}`, result.error?.slice(0, STDERR_TAIL), stderr.slice(-STDERR_TAIL));
  }
  if (problem) return fail('output', problem);
  const noted = slips.map((slip) => `hooks/${file} at ${name}: ${slip}`);
  const remarks = {
    ...(noted.length > 0 && { slips: noted }),
    ...(ignored.length > 0 && { ignoredKeys: ignored }),
    ...(isBlank && { blank: true as const }),
  };
  return { outcome: result.error ? 'error' : 'ok', result, log, ...remarks };
}

/** Whether the error is "unknown hook". A tool may use those words for its own reasons, so its error must name the stage too. */
function saysUnknown(error: string | undefined, name: StageName): boolean {
  const stage = name === 'execute_tool' ? name : `(${name})?`;
  return error !== undefined && error.length < 100 && new RegExp(`^\\s*unknown hook\\W*${stage}\\W*$`, 'i').test(error);
}
