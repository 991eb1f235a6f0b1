import { diagnoseTest, runTest } from '../../../hooks/running/run-test.js';
import type { Tested } from '../../../machines/hook-edit/setup.js';
import type { Validation } from './validation.js';

class TestFailure extends Error {
  constructor(
    problem: string,
    readonly testOutput: string,
  ) {
    super(problem);
  }
}

/** What a test had printed, if `thrown` is its failure. The chart hears nothing more from a test that it has timed out. */
export function outputOfTest(thrown: unknown): Tested {
  return thrown instanceof TestFailure ? { testOutput: thrown.testOutput } : undefined;
}

/** The chart times a hook's test, and ends it through the validation's signal. */
export async function testCandidate(validation: Validation): Promise<Tested> {
  const { draft } = validation;
  if (draft.tests) return testPrompt(validation, draft.tests);
  if (!draft.test) return undefined;
  const { problem, output } = await runTest(validation.context(), draft.test, Number.POSITIVE_INFINITY);
  if (problem) throw new TestFailure(problem, output);
  return { testOutput: output };
}

/** A test that fails with the present prompt too says nothing about the edit. */
async function testPrompt(validation: Validation, tests: string[]): Promise<Tested> {
  const { services, scratch, signal } = validation;
  const failingAnyway = tests.filter((test) => diagnoseTest(scratch.root, test));
  for (const [index, test] of tests.filter((each) => !failingAnyway.includes(each)).entries()) {
    const run = () => runTest(validation.context(), test, services.workspace.settings.validation_timeout);
    if (index > 0) await validation.startOver('candidate');
    const { problem, output } = await run();
    if (!problem) continue;
    signal.throwIfAborted();
    await validation.startOver('before');
    if (!(await run()).problem) throw new TestFailure(problem, output);
    failingAnyway.push(test);
  }
  return { failingAnyway };
}

/** After a hook's test has failed, finds out whether it fails on the present version too. */
export async function testWithoutEdit(validation: Validation): Promise<Tested> {
  const { test, creates, before, candidate } = validation.draft;
  if (!test || creates || before === candidate) return undefined;
  await validation.startOver('before');
  const { problem } = await runTest(
    validation.context(),
    test,
    validation.services.workspace.settings.validation_timeout,
  );
  return { failingAnyway: problem ? [test] : [] };
}
