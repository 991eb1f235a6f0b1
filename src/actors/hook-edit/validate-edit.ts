import { basename } from 'node:path';
import { readLastGood } from '../../hooks/last-good.js';
import { toRegistration } from '../../hooks/registration.js';
import { diagnoseTest, runTest } from '../../hooks/run-test.js';
import type { Draft, Terms } from '../../machines/hook-edit/edit.js';
import type { Tested } from '../../machines/hook-edit/setup.js';
import { readPrompts } from '../../workspace/editable/prompts.js';
import type { Scratch } from '../../workspace/editable/scratch.js';
import type { Workspace } from '../../workspace/workspace.js';
import { discoverIn, hasTimedOut, loosening, type Place, termsOf, troubleOf } from './terms.js';

const VERSIONS_TO_RECALL = 5;

/** A candidate, and the copy in which it is tried. */
export interface Trial {
  scratch: Scratch;
  file: string;
  draft: Draft;
  signal: AbortSignal;
}

type Configured = Pick<Workspace, 'settings'>;

export class TestFailure extends Error {
  constructor(
    problem: string,
    readonly testOutput: string,
  ) {
    super(problem);
  }
}

export async function copyWithCandidate({ scratch, file, draft, signal }: Trial): Promise<void> {
  await scratch.fill(signal);
  await scratch.put(file, Buffer.from(draft.candidate, 'base64'));
}

/** Makes the copy as it was at first, but with one of the two versions. */
export async function startOver(
  { scratch, file, draft, signal }: Trial,
  version: 'before' | 'candidate',
): Promise<void> {
  await scratch.reset(signal);
  await scratch.put(file, Buffer.from(draft[version], 'base64'));
}

export function placeIn(
  { settings }: Configured,
  { scratch, signal }: { scratch: Scratch; signal?: AbortSignal },
): Place {
  return {
    root: scratch.folder,
    prompts: readPrompts(scratch.folder, () => {}),
    timeout: settings.hook_timeout,
    signal,
  };
}

/**
 * The terms of a hook whose `discover` failed. The fault may have passed, and a fresh clone has no last good answer but has
 * the history. The candidate's own word comes last.
 */
export async function recallTerms(
  store: Pick<Workspace, 'settings' | 'store' | 'versions'>,
  trial: Trial,
): Promise<Terms> {
  const { scratch, file, draft } = trial;
  let hasHung = false;
  const ask = async (content: Buffer) => {
    await scratch.put(file, content);
    const { run, registration } = await discoverIn(placeIn(store, trial), file);
    hasHung = hasTimedOut(run.failure);
    return registration;
  };
  const present = Buffer.from(draft.before, 'base64');
  const lastGood = readLastGood(store.store, basename(file));
  let registration = (await ask(present)) ?? (lastGood && toRegistration(basename(file), lastGood));
  let asked = 0;
  for await (const { content } of registration ? [] : store.versions.committed(file)) {
    if (content.equals(present)) continue;
    registration = await ask(content);
    if (registration || hasHung || ++asked >= VERSIONS_TO_RECALL) break;
  }
  registration ??= await ask(Buffer.from(draft.candidate, 'base64'));
  await startOver(trial, 'candidate');
  // With no answer at all, the candidate must at least give one.
  const terms = registration ? termsOf(registration) : { test: null, isAdvisory: false };
  const problem = terms.test && diagnoseTest(scratch.root, terms.test);
  if (problem) throw new Error(problem);
  return terms;
}

/** For a hook the chart keeps the time, and ends the test through `signal`. */
export async function testCandidate(store: Configured, trial: Trial): Promise<Tested> {
  const { scratch, draft, signal } = trial;
  if (draft.tests) return testPrompt(store, trial, draft.tests);
  if (!draft.test) return undefined;
  const { problem, output } = await runTest(scratch.folder, draft.test, Number.POSITIVE_INFINITY, signal);
  if (problem) throw new TestFailure(problem, output);
  return { testOutput: output };
}

/** A test that fails with the present prompt too says nothing about the edit. */
async function testPrompt({ settings }: Configured, trial: Trial, tests: string[]): Promise<Tested> {
  const { scratch, signal } = trial;
  const failingAnyway = tests.filter((test) => diagnoseTest(scratch.root, test));
  for (const [index, test] of tests.filter((each) => !failingAnyway.includes(each)).entries()) {
    const run = () => runTest(scratch.folder, test, settings.validation_timeout, signal);
    if (index > 0) await startOver(trial, 'candidate');
    const { problem, output } = await run();
    if (!problem) continue;
    signal.throwIfAborted();
    await startOver(trial, 'before');
    if (!(await run()).problem) throw new TestFailure(problem, output);
    failingAnyway.push(test);
  }
  return { failingAnyway };
}

/** What a prompt does to each hook's `discover` is seen in its rehearsal. */
export async function checkDiscover(store: Configured, trial: Trial): Promise<void> {
  const { file, draft } = trial;
  if (!file.startsWith('hooks/')) return;
  const { run, registration } = await discoverIn(placeIn(store, trial), file);
  if (!registration) throw new Error(`${draft.test ? 'The candidate passed its test, but ' : ''}${troubleOf(run)}`);
  const problem = loosening(draft, termsOf(registration));
  if (problem) throw new Error(problem);
}
