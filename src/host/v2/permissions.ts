import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../support/errors.js';
import {
  actionFor,
  askingPattern,
  asksByDefault,
  isRuledByName,
  type PermissionAction,
  type PermissionRule,
} from '../permission-rules.js';
import type { Requests } from '../requests.js';
import type { Context } from './messages.js';

const WOULD_ASK = 'opencode-evolve: the user would be asked';
/** A check that takes this long has become a real prompt, by the hook of a plugin after ours. */
const CHECK_LIMIT = 10_000;

/** The sessions that `checkPermission` is using. */
const checking = new Set<string>();

/** Lets the plugin decide where a rule says `ask`, or a tool asks by default. opencode does not call this hook for what a rule denies. */
export async function hookPermissions(ctx: Context, listener: Requests): Promise<void> {
  await ctx.permission.hook('evaluate', async (evaluation) => {
    const { sessionID, agent = '', action: permission, resources, source } = evaluation;
    const patterns = [...resources];
    const rules = () => rulesOf(ctx, agent).catch(() => []);
    const mayAsk = evaluation.effect === 'allow' && asksByDefault(listener.tools(), permission);
    if (mayAsk && !isRuledByName(await rules(), permission, patterns)) evaluation.effect = 'ask';
    if (evaluation.effect !== 'ask') return;
    if (checking.has(sessionID)) return void Object.assign(evaluation, { effect: 'deny', message: WOULD_ASK });
    const rulePattern = askingPattern(await rules(), permission, patterns);
    const { decision, reason } = await listener.permission(sessionID, {
      permission,
      patterns,
      callID: source?.id,
      rulePattern,
    });
    if (decision !== 'ask') Object.assign(evaluation, { effect: decision, message: reason });
  });
}

export async function rulesOf(ctx: Context, agent: string): Promise<PermissionRule[]> {
  const found = (await ctx.agent.list()).data.find(({ id }) => id === agent);
  if (!found) throw new Error(`there is no agent "${agent}" in ${ctx.location.directory}`);
  return found.permissions.map(({ action, resource, effect }) => ({
    permission: action,
    pattern: resource,
    action: effect,
  }));
}

/**
 * Tells what OpenCode 2 would do if the agent asked for a permission. Beside the agent's rules it heeds policies, saved
 * approvals and plugins, none of which we can read. So opencode itself is asked, in a session that lasts only for the check.
 */
export async function checkPermission(
  ctx: Context,
  agent: string,
  action: string,
  resources: string[],
): Promise<PermissionAction> {
  if (actionFor(await rulesOf(ctx, agent), action, resources) === 'deny') return 'deny';
  const location = { directory: ctx.location.directory };
  const { id: sessionID } = await ctx.session.create({ title: 'Permission check by opencode-evolve', agent, location });
  checking.add(sessionID);
  const checked = ctx.permission.assert({ sessionID, agent, action, resources }).then(
    (): PermissionAction => 'allow',
    (error: unknown) => (messageOf(error).includes(WOULD_ASK) ? 'ask' : 'deny'),
  );
  try {
    return await Promise.race([checked, sleep(CHECK_LIMIT, 'ask' as const, { ref: false })]);
  } finally {
    checking.delete(sessionID);
    await ctx.session.remove({ sessionID });
  }
}
