import { isDeepStrictEqual } from 'node:util';
import { asPrinted, asText, printedKey } from '../../../hooks/answers/result.js';
import type { Registration } from '../../../hooks/discovery/registration.js';
import { guardFault } from '../../../hooks/guards.js';
import { scratchContext } from '../../../hooks/running/run-context.js';
import type { HookRun } from '../../../hooks/running/run-hook.js';
import { problemOf } from '../../../hooks/running/run-hook.js';
import { newNameOf } from '../../../hooks/stages/names.js';
import { rowOf } from '../../../hooks/stages/stage-table.js';
import type { Case } from '../../../machines/hook-edit/edit.js';
import { messageOf } from '../../../support/errors.js';
import { cutMiddle, oneLine } from '../../../support/strings.js';
import type { Scratch } from '../../../workspace/editable/scratch.js';
import type { Workspace } from '../../../workspace/workspace.js';
import { hookInCopy, resolveCall } from './call-in-copy.js';
import { describeUnknownStages } from './required-checks.js';

const SHOWN = 600;

interface Copy {
  scratch: Scratch;
  signal?: AbortSignal;
  /** Undoes what a case did to the copy. By default, the copy is made as the workspace is. */
  startOver?(): Promise<void>;
}

/** Runs cases on a hook of a filled scratch copy, each from the same files. A case that fails has a `problem`. */
export async function runCases(
  { settings }: Workspace,
  { scratch, signal, startOver = () => scratch.reset(signal) }: Copy,
  file: string,
  cases: Case[],
): Promise<Array<{ name: string; problem?: string }>> {
  if (cases.length === 0) return [];
  await startOver();
  const { discover, registration, call } = await hookInCopy(scratchContext(settings, scratch, signal), file);
  if (!registration) return cases.map(({ name }) => ({ name, problem: problemOf(discover) }));

  const results: Array<{ name: string; problem?: string }> = [];
  let hasHung = false;
  const check = async (each: Case): Promise<string | undefined> => {
    if (hasHung) return 'it was not run, since the hook hung in an earlier case';
    if (results.length > 0) await startOver();
    const run = await call(resolveCall(scratch.root, { file, registration }, each));
    hasHung = run.cause === 'timeout';
    return findMismatch(each.expect, run, registration);
  };
  for (const each of cases) {
    const problem = await check(each).catch(messageOf);
    signal?.throwIfAborted();
    results.push({ name: each.name, problem });
  }
  return results;
}

/** The `expect` that pins a run: each key that it answered, and as absent each other key of its stage. */
export function expectationOf({ stage, calledAs, result }: HookRun): Case['expect'] {
  const { result: keys, rareKeys = [] } = rowOf(calledAs ?? stage);
  const absent = Object.keys(keys).flatMap((key) => (rareKeys.includes(key) ? [] : [[printedKey(key), null]]));
  return { ...Object.fromEntries(absent), ...asPrinted(result) };
}

function findMismatch(expect: Case['expect'], run: HookRun, registration: Registration): string | undefined {
  if (run.failure) return cutMiddle(run.failure, 3 * SHOWN);
  const keys = keysOf(run);
  const unknown = Object.keys(expect).find((key) => !keys.includes(key));
  if (unknown !== undefined)
    return `"${oneLine(unknown, 60)}" is no key of an answer to ${run.stage}. The keys are ${keys.join(', ')}`;

  const answer: Record<string, unknown> = asPrinted(run.result);
  const got =
    run.outcome === 'unhandled'
      ? [`the hook does not take ${run.stage}`, describeUnknownStages(registration)].filter(Boolean).join('. ')
      : `the hook answered ${oneLine(JSON.stringify(answer), SHOWN)}`;
  const wrong = Object.entries(expect).find(([key, wanted]) => !matches(wanted, answer[key]));
  if (wrong)
    return `it expects ${describeWanted(...wrong)}, but ${got}${(run.slips ?? []).map((slip) => `. ${slip}`).join('')}`;
  // A case that expects no denial must not pass because the hook gave up, which for a guard is a denial.
  const gaveUp = answer.error !== undefined || (registration.guard && run.stage === 'tool_before' && guardFault(run));
  return gaveUp && !('error' in expect) ? `it expects an answer with no error, but ${got}` : undefined;
}

/** The keys that a hook may answer to this stage, under either of its names. */
function keysOf({ stage }: HookRun): string[] {
  const { result, hasEffects } = rowOf(newNameOf(stage) ?? stage);
  return [...Object.keys(result).map(printedKey), ...(hasEffects ? ['modified', 'notify', 'actions'] : []), 'error'];
}

function matches(wanted: unknown, value: unknown): boolean {
  // Reading a hook's answer drops `"deny": false` and empty lists, so those equal an absent key.
  const isAbsent = value === undefined || value === false || (Array.isArray(value) && value.length === 0);
  if (wanted === true) return !isAbsent;
  if (wanted === null) return isAbsent;
  if (typeof wanted === 'string') return value !== undefined && textsIn(value).some((text) => text.includes(wanted));
  if (isAbsent) return wanted === false || isDeepStrictEqual(wanted, []);
  // A tool's `result` is read as text, whatever JSON the hook gave.
  return isDeepStrictEqual(JSON.parse(JSON.stringify(wanted)), typeof value === 'string' ? parsed(value) : value);
}

/** A list or an object contains a text if its JSON does, or one of the strings in it. */
function textsIn(value: unknown): string[] {
  return [asText(value), ...(typeof value === 'object' && value ? Object.values(value).flatMap(textsIn) : [])];
}

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

function describeWanted(key: string, wanted: unknown): string {
  if (wanted === true || wanted === null) return `${wanted ? 'a' : 'no'} "${key}"`;
  return `"${key}" to ${typeof wanted === 'string' ? 'contain' : 'be'} ${oneLine(JSON.stringify(wanted), SHOWN)}`;
}
