import { basename } from 'node:path';
import { readLastGood } from '../../../hooks/discovery/last-good.js';
import { type Registration, toRegistration } from '../../../hooks/discovery/registration.js';
import { diagnoseTest } from '../../../hooks/running/run-test.js';
import { REHEARSED_STAGES } from '../../../hooks/stages/stage-table.js';
import type { RequiredChecks } from '../../../machines/hook-edit/edit.js';
import type { Validation } from './validation.js';

const VERSIONS_TO_RECALL = 5;

type Declared = Required<Omit<RequiredChecks, 'protection'>>;

export function requiredChecksOf({ test, rehearse }: Registration): Declared {
  return {
    test: test || null,
    rehearse: (rehearse ?? REHEARSED_STAGES).filter((stage) => stage !== 'discover'),
    isAdvisory: !test && !rehearse?.length,
  };
}

/**
 * Finds the checks of a hook that has no working `discover`. A broken hook's fault may have passed, and a fresh clone has no
 * last good answer but has the history. The candidate's own word comes last, and is the only one of a new hook.
 */
export async function recallChecks(validation: Validation): Promise<RequiredChecks> {
  const { scratch, draft } = validation;
  const earlier = draft.creates ? undefined : await recallRegistration(validation);
  await validation.startOver('candidate');
  const registration = earlier ?? (await validation.hook()).registration;
  if (!earlier) await validation.startOver('candidate');
  // With no answer at all, the candidate must at least give one.
  const checks = registration ? requiredChecksOf(registration) : { test: null, isAdvisory: false };
  const problem = checks.test && diagnoseTest(scratch.root, checks.test);
  if (problem) throw new Error(problem);
  return { ...checks, ...(draft.creates && { isAdvisory: false }), ...(earlier?.guard && { protection: 'guard' }) };
}

async function recallRegistration(validation: Validation) {
  const { scratch, file, draft } = validation;
  const { workspace } = validation.services;
  const ask = async (content: Buffer) => {
    await scratch.put(file, content);
    return validation.hook();
  };
  const present = Buffer.from(draft.before, 'base64');
  const lastGood = readLastGood(workspace.store, basename(file));
  const known = (await ask(present)).registration ?? (lastGood && toRegistration(basename(file), lastGood));
  if (known) return known;
  let asked = 0;
  for await (const { content } of workspace.versions.committed(file)) {
    if (content.equals(present)) continue;
    const { discover, registration } = await ask(content);
    if (registration || discover.cause === 'timeout' || ++asked >= VERSIONS_TO_RECALL) return registration;
  }
  return undefined;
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

/** Names each stage that a hook lists and that does not exist, apart from those that its `present` version lists too. */
export function describeUnknownStages({ unknownStages }: Registration, present?: Registration): string | undefined {
  const added = unknownStages.filter(({ name }) => !present?.unknownStages.some((each) => each.name === name));
  const sentences = added.map(
    ({ key, name, nearest }) => `"${key}" lists "${name}", but there is no such stage. Did you mean "${nearest}"?`,
  );
  return sentences.length > 0 ? `${sentences.slice(0, 5).join(' ')} evolve_protocol lists the stages.` : undefined;
}
