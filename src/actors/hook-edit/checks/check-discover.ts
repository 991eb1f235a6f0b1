import { basename } from 'node:path';
import type { Registration } from '../../../hooks/discovery/registration.js';
import { guardFault } from '../../../hooks/guards.js';
import type { Hook, Hooks } from '../../../hooks/hooks.js';
import { sampleInput } from '../../../hooks/stages/stage-table.js';
import { BindingFailure } from '../../../machines/hook-edit/edit.js';
import type { Workspace } from '../../../workspace/workspace.js';
import { callInCopy } from './call-in-copy.js';
import {
  describeUnknownStages,
  describeWeakening,
  discoverIn,
  problemOf,
  requiredChecksOf,
} from './required-checks.js';
import { contextOf, type Validation } from './validate-edit.js';

type Store = Pick<Workspace, 'root' | 'settings'>;

/** Throws if a hook's candidate does not register as it must. What a prompt does to `discover` is seen in its rehearsal. */
export async function checkDiscover(
  { store, hooks }: { store: Store; hooks: Pick<Hooks, 'current'> },
  validation: Validation,
): Promise<void> {
  const { file, draft } = validation;
  if (!file.startsWith('hooks/')) return;
  const { run, registration } = await discoverIn(contextOf(store, validation), file);
  if (!registration) throw new Error(`${draft.test ? 'The candidate passed its test, but ' : ''}${problemOf(run)}`);

  const all = await hooks.current();
  const present = all.find((hook) => hook.file === basename(file))?.registration;
  const problem =
    describeUnknownStages(registration, present) ??
    (draft.creates ? describeNameClash(registration, all) : describeWeakening(draft, requiredChecksOf(registration)));
  // A broken guard denies every call, and the agent could not repair it without the owner.
  const guardProblem = registration.guard && (await describeBrokenGuard(store, validation, registration));
  if (guardProblem) throw new BindingFailure([problem, guardProblem].filter(Boolean).join('\n'));
  if (problem) throw new Error(problem);
}

/** A new hook that runs earlier would take the name away from the hook that has it. */
function describeNameClash({ tools }: Registration, hooks: Hook[]): string | undefined {
  const taken = hooks
    .flatMap(({ registration }) => registration.tools)
    .find(({ fullName }) => tools.some((tool) => tool.fullName === fullName));
  return taken && `hooks/${taken.file} has a tool ${taken.fullName} already. Give yours another name.`;
}

async function describeBrokenGuard(
  store: Store,
  validation: Validation,
  registration: Registration,
): Promise<string | undefined> {
  if (!requiredChecksOf(registration).rehearse.includes('tool_before')) return undefined;
  const fields = { ...sampleInput('tool_before', store.root) };
  const hook = { file: basename(validation.file), registration };
  const run = await callInCopy(contextOf(store, validation), hook, 'tool_before', fields);
  const fault = guardFault(run);
  const { tool, args } = fields;
  return (
    fault &&
    `The guard would deny a harmless call, ${JSON.stringify({ tool, args })}: ${fault}\nA guard answers nothing to let a call pass, and \`deny\` to stop it.`
  );
}
