import { join, resolve, sep } from 'node:path';
import { limits } from '../../support/limits.js';
import { cutMiddle } from '../../support/strings.js';
import { diagnoseFile, explainEnding } from './diagnose.js';
import { Program } from './program.js';
import type { RunContext } from './run-context.js';
import { printedText } from './run-hook.js';

export interface TestRun {
  /** Why the test did not pass. */
  problem?: string;
  /** What the test printed. A long text is cut to its two ends. */
  output: string;
}

/** Why a registered test can't be run. */
export function diagnoseTest(root: string, test: string): string | undefined {
  const path = resolve(root, 'tests', test);
  const problem = path.startsWith(join(root, 'tests') + sep) ? diagnoseFile(path, root) : 'it lies outside tests/';
  return problem && `The registered test tests/${test} can't run: ${problem}.`;
}

/** Runs `tests/<test>` of a scratch copy. */
export async function runTest(context: RunContext, test: string, timeout: number): Promise<TestRun> {
  const { root, signal } = context;
  const path = resolve(root, 'tests', test);
  const program = new Program(context, { path, args: [] });
  const { ending, stdout, stderr } = await program.run({ input: '', timeout, signal });
  const output = cutMiddle([stdout, stderr].map(printedText).filter(Boolean).join('\n'), limits.testOutput);
  if (ending.kind === 'exit' && ending.code === 0) return { output };
  const why = explainEnding(ending, path, root, `validation_timeout is ${timeout} ms`).replace(/\.$/, '');
  return { output, problem: program.explain(`tests/${test} ${why}.`, output).text };
}
