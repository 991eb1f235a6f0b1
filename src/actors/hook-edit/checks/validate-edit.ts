import { basename } from 'node:path';
import { readLastGood } from '../../../hooks/discovery/last-good.js';
import { toRegistration } from '../../../hooks/discovery/registration.js';
import { type RunContext, scratchContext } from '../../../hooks/running/run-context.js';
import { diagnoseTest, runTest } from '../../../hooks/running/run-test.js';
import { bytesOf, type Draft, type RequiredChecks } from '../../../machines/hook-edit/edit.js';
import type { Tested } from '../../../machines/hook-edit/setup.js';
import type { Scratch } from '../../../workspace/editable/scratch.js';
import type { Workspace } from '../../../workspace/workspace.js';
import { discoverIn, requiredChecksOf } from './required-checks.js';

const VERSIONS_TO_RECALL = 5;

/** A candidate, and the copy in which it is tried. */
export interface Validation {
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

export async function copyWithCandidate({ scratch, file, draft, signal }: Validation): Promise<void> {
  await scratch.fill(signal);
  await scratch.put(file, bytesOf(draft, 'candidate'));
}

/** Makes the copy as it was at first, but with one of the two versions. */
export async function startOver(
  { scratch, file, draft, signal }: Validation,
  version: 'before' | 'candidate',
): Promise<void> {
  await scratch.reset(signal);
  await scratch.put(file, bytesOf(draft, version));
}

export function contextOf(
  { settings }: Configured,
  { scratch, signal }: Pick<Validation, 'scratch' | 'signal'>,
): RunContext {
  return scratchContext(settings, scratch, signal);
}

/**
 * Finds the checks of a hook that has no working `discover`. A broken hook's fault may have passed, and a fresh clone has no
 * last good answer but has the history. The candidate's own word comes last, and is the only one of a new hook.
 */
export async function recallChecks(
  store: Pick<Workspace, 'settings' | 'store' | 'versions'>,
  validation: Validation,
): Promise<RequiredChecks> {
  const { scratch, file, draft } = validation;
  const earlier = draft.creates ? undefined : await recallRegistration(store, validation);
  await startOver(validation, 'candidate');
  const registration = earlier ?? (await discoverIn(contextOf(store, validation), file)).registration;
  if (!earlier) await startOver(validation, 'candidate');
  // With no answer at all, the candidate must at least give one.
  const checks = registration ? requiredChecksOf(registration) : { test: null, isAdvisory: false };
  const problem = checks.test && diagnoseTest(scratch.root, checks.test);
  if (problem) throw new Error(problem);
  return { ...checks, ...(draft.creates && { isAdvisory: false }), ...(earlier?.guard && { protection: 'guard' }) };
}

async function recallRegistration(store: Pick<Workspace, 'settings' | 'store' | 'versions'>, validation: Validation) {
  const { scratch, file, draft } = validation;
  const ask = async (content: Buffer) => {
    await scratch.put(file, content);
    return discoverIn(contextOf(store, validation), file);
  };
  const present = Buffer.from(draft.before, 'base64');
  const lastGood = readLastGood(store.store, basename(file));
  const known = (await ask(present)).registration ?? (lastGood && toRegistration(basename(file), lastGood));
  if (known) return known;
  let asked = 0;
  for await (const { content } of store.versions.committed(file)) {
    if (content.equals(present)) continue;
    const { run, registration } = await ask(content);
    if (registration || run.cause === 'timeout' || ++asked >= VERSIONS_TO_RECALL) return registration;
  }
  return undefined;
}

/** The chart times a hook's test, and ends it through the validation's signal. */
export async function testCandidate(store: Configured, validation: Validation): Promise<Tested> {
  const { draft } = validation;
  if (draft.tests) return testPrompt(store, validation, draft.tests);
  if (!draft.test) return undefined;
  const { problem, output } = await runTest(contextOf(store, validation), draft.test, Number.POSITIVE_INFINITY);
  if (problem) throw new TestFailure(problem, output);
  return { testOutput: output };
}

/** A test that fails with the present prompt too says nothing about the edit. */
async function testPrompt({ settings }: Configured, validation: Validation, tests: string[]): Promise<Tested> {
  const { scratch, signal } = validation;
  const failingAnyway = tests.filter((test) => diagnoseTest(scratch.root, test));
  for (const [index, test] of tests.filter((each) => !failingAnyway.includes(each)).entries()) {
    const run = () => runTest(contextOf({ settings }, validation), test, settings.validation_timeout);
    if (index > 0) await startOver(validation, 'candidate');
    const { problem, output } = await run();
    if (!problem) continue;
    signal.throwIfAborted();
    await startOver(validation, 'before');
    if (!(await run()).problem) throw new TestFailure(problem, output);
    failingAnyway.push(test);
  }
  return { failingAnyway };
}

/** After a hook's test has failed, finds out whether it fails on the present version too. */
export async function testWithoutEdit(store: Configured, validation: Validation): Promise<Tested> {
  const { test, creates, before, candidate } = validation.draft;
  if (!test || creates || before === candidate) return undefined;
  await startOver(validation, 'before');
  const { problem } = await runTest(contextOf(store, validation), test, store.settings.validation_timeout);
  return { failingAnyway: problem ? [test] : [] };
}
