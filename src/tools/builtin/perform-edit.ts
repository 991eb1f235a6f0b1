import { basename } from 'node:path';
import { describeChecks, describeGrowth, describeRefusal, findingsOf } from '../../actors/hook-edit/describe-edit.js';
import { joinGrants } from '../../actors/hook-edit/grants/asked-grant.js';
import { describeRights } from '../../actors/hook-edit/grants/describe-rights.js';
import { describeRollback } from '../../actors/hook-edit/probation/roll-back.js';
import { describeProtection } from '../../actors/hook-edit/protection.js';
import { describeDotEnv } from '../../hooks/confinement/describe.js';
import { grantedVariables } from '../../hooks/confinement/environment.js';
import type { Hook } from '../../hooks/hooks.js';
import { type EditRequest, type EditResult, isOnlyTrial } from '../../machines/hook-edit/edit.js';
import { counted, oneLine } from '../../support/strings.js';
import { casesFileOf } from '../../workspace/editable/cases.js';
import type { Editable } from '../../workspace/editable/editable.js';
import type { Grant } from '../../workspace/settings/grants.js';
import type { Call, ToolServices } from '../tool.js';
import { askForTriedTools } from './tried-tools.js';
import { warnOfUnknownTools } from './unknown-tools.js';

const LONGEST_REASON = 1000;

interface Wanted extends Omit<EditRequest, 'session'> {
  target: Editable;
  permission: string;
  validateOnly?: boolean;
}

/** Puts a change through the hook-edit chart, and words its outcome for the model. */
export async function performEdit(services: ToolServices, call: Call, wanted: Wanted): Promise<string> {
  const { target, permission, validateOnly = false, reason = '', ...rest } = wanted;
  const { file, name, kind } = target;
  const before = kind === 'hook' ? await services.hooks.find(name) : undefined;
  // The host wants its own error back, as it is.
  const denials: unknown[] = [];
  async function askPermission(): Promise<void> {
    try {
      await call.ask(permission, [name]);
      if (before) await askForTriedTools(before, request, call);
    } catch (error) {
      denials.push(error);
      throw error;
    }
  }
  const request = { ...rest, session: call.sessionId, reason: oneLine(reason, LONGEST_REASON) || undefined };
  const result = await services.edits.perform({ file, validateOnly, request }, { askPermission, signal: call.signal });
  const { outcome, draft, tried } = result;

  if (denials.length > 0) throw denials[0];
  if (outcome === 'refused' || (request.trial && !tried)) throw new Error(lines(tried, describeRefusal(result)));
  if (outcome === 'rolledBack' || outcome === 'notRolledBack')
    throw new Error(`${describeRollback(result)}\n${result.strike.failure}`);
  if (outcome === 'unchanged') return `${file} has this content${request.grants ? ' and this grant' : ''} already.`;
  const unknownTools = await warnOfUnknownTools(services, call, result);
  if (isOnlyTrial(request)) return lines(tried, ...unknownTools);

  const [tested = '', ...findings] = [...describeChecks(findingsOf(result)), ...unknownTools];
  const growth = kind === 'prompt' ? describeGrowth(result) : '';
  if (outcome === 'validated') return lines(tried, `${tested} Nothing was installed.`, ...findings);
  if (outcome === 'proposed')
    return lines(describeProposal(result), warnOfUnset(services, request.grants), tested, ...findings, growth);
  if (draft.removes)
    return lines(`Removed ${file}, since you had created it. evolve_revert can bring it back.`, growth);
  if (kind === 'prompt')
    return lines(
      `Saved ${file}. A session's system prompt is frozen, so it shows in new sessions. ${tested}`,
      ...findings,
      growth,
    );
  const added = draft.newCases ? `Added ${counted(draft.newCases.length, 'case')} to ${casesFileOf(name)}.` : '';
  if (draft.before === draft.candidate) return lines(`${added} ${tested}`, ...unknownTools);
  return lines(`Installed ${file}. ${tested}`, added, ...findings, ...(await newsOf(services, name, before)));
}

const lines = (...texts: string[]): string => texts.filter(Boolean).join('\n');

function describeProposal({ file, proposal, request, draft: { protection, newGrants } }: EditResult): string {
  const words = `/evolve review accept ${proposal}`;
  if (newGrants) {
    const rights = describeRights(basename(file), joinGrants({}, request.grants));
    return `Proposed as ${proposal}: ${rights}. Nothing changes until the user accepts, and a yes in the chat does not count. Tell them what it is for, and to type exactly this in opencode:\n${words}\nYou may get no turn after that, so set any job that needs it now. Don't ask again.`;
  }
  const why = protection ? `${describeProtection(file, protection)}, so ` : '';
  return `Proposed as ${proposal}: ${why}the edit waits for the user's review, and ${file} is unchanged until then. They accept it by typing "${words}". You will be told the verdict, so don't repeat it.`;
}

function warnOfUnset({ workspace: { root } }: ToolServices, grant: Grant = {}): string {
  const given = grantedVariables(root, grant);
  const unset = grant.env?.filter((name) => given[name] === undefined) ?? [];
  if (unset.length === 0) return '';
  return `Not set: ${unset.join(', ')}. ${describeDotEnv(root)} If you meant one of those, propose again. If not, tell the user to add it there.`;
}

async function newsOf({ hooks, tools }: ToolServices, file: string, before: Hook | undefined): Promise<string[]> {
  const hook = await hooks.find(file);
  if (!hook) return [];
  if (hook.failure) return [`But it is broken: ${hook.failure}`, 'Repair it, or call evolve_revert.'];
  const toolsOf = (each: Hook | undefined): string[] => each?.registration.tools.map(({ fullName }) => fullName) ?? [];
  const added = toolsOf(hook).filter((tool) => !toolsOf(before).includes(tool));
  return [
    ...hook.registration.problems,
    ...tools.clashes.filter((clash) => clash.startsWith(`hooks/${file}:`)),
    added.length > 0 ? `New tools: ${added.join(', ')}. If you don't see one, call it through evolve_tool_invoke.` : '',
    hook.registration.guard ? "It is a guard, so from now on your edits of it wait for the user's review." : '',
  ];
}
