import { statSync } from 'node:fs';
import { rm, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { runHook } from '../../hooks/run-hook.js';
import { runTest } from '../../hooks/run-test.js';
import type { Draft } from '../../machines/hook-edit/edit.js';
import { copyWorkspace } from '../../workspace/scratch-copy.js';

/** A candidate, and the folder in which it is tried. */
export interface Trial {
  scratch: string;
  file: string;
  draft: Draft;
  signal: AbortSignal;
}

export class TestFailure extends Error {
  constructor(
    problem: string,
    readonly testOutput: string,
  ) {
    super(problem);
  }
}

export async function copyWithCandidate(root: string, { scratch, file, draft, signal }: Trial): Promise<void> {
  await copyWorkspace(root, scratch, signal);
  const path = join(scratch, file);
  await rm(path, { force: true });
  await writeFile(path, Buffer.from(draft.candidate, 'base64'), { mode: statSync(join(root, file)).mode });
}

/** The chart keeps the time, and ends the test through `signal`. */
export async function testCandidate({ scratch, draft, signal }: Trial): Promise<{ testOutput: string }> {
  const { problem, output } = await runTest(scratch, draft.test ?? '', Number.POSITIVE_INFINITY, signal);
  if (problem) throw new TestFailure(problem, output);
  return { testOutput: output };
}

export async function checkDiscover(
  { prompts, timeout }: { prompts: Record<string, string>; timeout: number },
  { scratch, file, draft, signal }: Trial,
): Promise<void> {
  const call = { root: scratch, file: basename(file), fields: {}, prompts, timeout, signal };
  const { failure, result } = await runHook({ ...call, stage: 'discover' });
  if (failure) throw new Error(`The candidate passed its test, but ${failure}`);
  if (result.test !== draft.test)
    throw new Error(`The candidate must keep "test": "${draft.test}" in its answer to discover.`);
}
