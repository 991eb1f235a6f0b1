import { basename } from 'node:path';
import { type Registration, toRegistration } from '../../../hooks/discovery/registration.js';
import type { RunContext } from '../../../hooks/running/run-context.js';
import { type HookRun, runHook } from '../../../hooks/running/run-hook.js';
import { REHEARSED_STAGES } from '../../../hooks/stages/stage-table.js';
import type { RequiredChecks } from '../../../machines/hook-edit/edit.js';

type Declared = Required<Omit<RequiredChecks, 'protection'>>;

export function requiredChecksOf({ test, rehearse }: Pick<Registration, 'test' | 'rehearse'>): Declared {
  return {
    test: test || null,
    rehearse: (rehearse ?? REHEARSED_STAGES).filter((stage) => stage !== 'discover'),
    isAdvisory: !test && !rehearse?.length,
  };
}

/** Says how a candidate would weaken the checks of later edits, if it would. */
export function describeWeakening(
  { test, rehearse = [], isAdvisory }: RequiredChecks,
  next: Declared,
): string | undefined {
  if (isAdvisory) return undefined;
  if (test && next.test !== test) return `The candidate must keep "test": "${test}" in its answer to discover.`;
  if (next.isAdvisory || rehearse.some((stage) => !next.rehearse.includes(stage)))
    return `An edit can't narrow "rehearse" in the answer to discover. It must list at least ${JSON.stringify(rehearse)}.`;
  return undefined;
}

/** Runs a hook's `discover`. There is no `registration` if that failed, or answered with nothing but an error. */
export async function discoverIn(
  context: RunContext,
  file: string,
): Promise<{ run: HookRun; registration?: Registration }> {
  const run = await runHook({ ...context, file: basename(file), stage: 'discover', fields: {} });
  context.signal?.throwIfAborted();
  return { run, registration: problemOf(run) ? undefined : toRegistration(run.file, run.result) };
}

/** Why a run did not do its job. A tool may answer with an error, but for any other stage that alone is no answer. */
export function problemOf({ file, stage, failure, result }: HookRun): string | undefined {
  const onlyError = stage !== 'execute_tool' && Object.keys(result).join() === 'error';
  return onlyError ? `hooks/${file} failed at ${stage}: ${result.error}` : failure;
}

/** Names each stage that a hook lists and that does not exist, apart from those that its `present` version lists too. */
export function describeUnknownStages({ unknownStages }: Registration, present?: Registration): string | undefined {
  const added = unknownStages.filter(({ name }) => !present?.unknownStages.some((each) => each.name === name));
  const sentences = added.map(
    ({ key, name, nearest }) => `"${key}" lists "${name}", but there is no such stage. Did you mean "${nearest}"?`,
  );
  return sentences.length > 0 ? `${sentences.slice(0, 5).join(' ')} evolve_protocol lists the stages.` : undefined;
}
