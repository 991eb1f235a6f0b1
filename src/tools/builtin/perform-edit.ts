import { describeChecks, describeRefusal } from '../../actors/hook-edit/describe-edit.js';
import type { Edits } from '../../actors/hook-edit/edits.js';
import { findingsOf } from '../../actors/hook-edit/propose-edit.js';
import { describeRollback } from '../../actors/hook-edit/roll-back.js';
import type { Hooks } from '../../hooks/hooks.js';
import type { Change } from '../../machines/hook-edit/edit.js';
import type { Editable } from '../../workspace/editable/editable.js';
import type { Call } from '../tool.js';

export interface EditNeeds {
  root: string;
  edits: Pick<Edits, 'perform'>;
  hooks: Pick<Hooks, 'find'>;
  tools: { clashes: string[] };
}

interface Wanted {
  target: Editable;
  permission: string;
  /** Of the commit. */
  subject: string;
  change: Change;
  validateOnly?: boolean;
}

/** Puts a change through the hook-edit chart, and words its outcome for the model. */
export async function performEdit(needs: EditNeeds, call: Call, wanted: Wanted): Promise<string> {
  const { target, permission, subject, change, validateOnly = false } = wanted;
  const { file, name } = target;
  const toolsBefore = (await needs.hooks.find(name))?.registration.tools.map(({ fullName }) => fullName) ?? [];
  // The host wants its own error back, as it is.
  const denials: unknown[] = [];
  const askPermission = (): Promise<void> =>
    call.ask(permission, [name]).catch((error: unknown) => {
      denials.push(error);
      throw error;
    });
  const request = { session: call.sessionId, subject, change };
  const result = await needs.edits.perform({ file, validateOnly, request }, { askPermission, signal: call.signal });
  const { outcome } = result;

  if (denials.length > 0) throw denials[0];
  if (outcome === 'refused') throw new Error(describeRefusal(result));
  if (outcome === 'rolledBack') throw new Error(`${describeRollback(result)}\n${result.strike.failure}`);
  if (outcome === 'unchanged') return `${file} has this content already.`;
  const [tested, ...findings] = describeChecks({ ...findingsOf(result), rehearsal: result.rehearsal });
  const answer = (first: string, ...more: string[]): string => [first, ...findings, ...more].join('\n');
  if (outcome === 'validated') return answer(`${tested} Nothing was installed.`);
  if (outcome === 'proposed')
    return answer(
      `Proposed as ${result.proposal}: the edit waits for the user's review, and ${file} is unchanged until then. You will be told the verdict, so don't repeat it. ${tested}`,
    );
  if (target.kind === 'prompt')
    return answer(`Saved ${file}. A session's system prompt is frozen, so it shows in new sessions. ${tested}`);
  return answer(`Installed ${file}. ${tested}`, ...(await newsOf(needs, name, toolsBefore)));
}

async function newsOf({ hooks, tools }: EditNeeds, file: string, toolsBefore: string[]): Promise<string[]> {
  const hook = await hooks.find(file);
  if (!hook) return [];
  if (hook.failure) return [`But it is broken: ${hook.failure}`, 'Repair it, or call evolve_revert.'];
  const added = hook.registration.tools.map(({ fullName }) => fullName).filter((tool) => !toolsBefore.includes(tool));
  return [
    ...hook.registration.problems,
    ...tools.clashes.filter((clash) => clash.startsWith(`hooks/${file}:`)),
    ...(added.length > 0
      ? [`New tools: ${added.join(', ')}. If you don't see one, call it through evolve_tool_invoke.`]
      : []),
  ];
}
