import { basename } from 'node:path';
import type { Registration } from '../../../hooks/discovery/registration.js';
import { guardFault } from '../../../hooks/guards.js';
import type { Hook } from '../../../hooks/hooks.js';
import { problemOf } from '../../../hooks/running/run-hook.js';
import { sampleInput } from '../../../hooks/stages/stage-table.js';
import { BindingFailure } from '../../../machines/hook-edit/edit.js';
import type { HookInCopy } from './call-in-copy.js';
import { describeUnknownStages, describeWeakening, requiredChecksOf } from './required-checks.js';
import type { Validation } from './validation.js';

/** Throws if a hook's candidate does not register as it must. What a prompt does to `discover` is seen in its rehearsal. */
export async function checkDiscover(validation: Validation): Promise<void> {
  const { file, draft } = validation;
  if (!file.startsWith('hooks/')) return;
  const candidate = await validation.hook();
  const { discover, registration } = candidate;
  if (!registration)
    throw new Error(`${draft.test ? 'The candidate passed its test, but ' : ''}${problemOf(discover)}`);

  const all = await validation.services.hooks.current();
  const present = all.find((hook) => hook.file === basename(file))?.registration;
  const problem =
    describeUnknownStages(registration, present) ??
    (draft.creates ? describeNameClash(registration, all) : describeWeakening(draft, requiredChecksOf(registration)));
  // A broken guard denies every call, and the agent could not repair it without the owner.
  const mayTryGuard = registration.guard && requiredChecksOf(registration).rehearse.includes('tool_before');
  const guardProblem = mayTryGuard && (await describeBrokenGuard(validation.scratch.root, candidate));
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

async function describeBrokenGuard(root: string, guard: HookInCopy): Promise<string | undefined> {
  const fields = { ...sampleInput('tool_before', root) };
  const fault = guardFault(await guard.call({ stage: 'tool_before', fields }));
  const { tool, args } = fields;
  return (
    fault &&
    `The guard would deny a harmless call, ${JSON.stringify({ tool, args })}: ${fault}\nA guard answers nothing to let a call pass, and \`deny\` to stop it.`
  );
}
