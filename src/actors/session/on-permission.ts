import type { HookRun } from '../../hooks/running/run-hook.js';
import type { PermissionAnswer, PermissionRequest } from '../../machines/session/stages.js';
import { oneLine } from '../../support/strings.js';
import { grantOf } from '../../workspace/settings/grants.js';
import type { Services } from '../services.js';
import { runStage } from '../stages/run-stage.js';
import type { Session } from './session.js';

/** Where hooks disagree, the earlier of these wins. */
const PRECEDENCE = ['deny', 'ask', 'allow'] as const;

/** Runs the `on_permission` stage, and logs what each hook has decided. */
export async function askPermission(
  services: Services,
  session: Session,
  { permission, patterns, callID, rulePattern }: PermissionRequest,
  signal: AbortSignal,
): Promise<PermissionAnswer> {
  const { tool = permission, args = {} } = session.calls.find(callID) ?? {};
  const call = { tool, args: args as Record<string, unknown>, callID };
  const fields = { session: session.ref(), ...call, permission, patterns, pattern_matched: rulePattern };
  const { runs } = await runStage(services, 'on_permission', fields, { session: session.id, signal });

  const asked = `${permission} (${oneLine(patterns.join(', '))})`;
  const answers = runs.flatMap((run) => {
    const { decision, reason = 'it gave no reason' } = answerOf(services, run) ?? {};
    if (!decision) return [];
    const message = `hooks/${run.file} answered "${decision}" for ${asked}: ${oneLine(reason, 500)}`;
    services.workspace.log.write({ level: 'info', hook: run.file, session: session.id, message });
    return [{ decision, message, reason: run.result.reason ?? `hooks/${run.file} denied ${asked}.` }];
  });
  const decision = PRECEDENCE.find((each) => answers.some((answer) => answer.decision === each)) ?? 'ask';
  const deciding = answers.filter((answer) => answer.decision === decision);
  if (decision === 'deny' && session.run) services.jobs.noteRefusal(session.run, asked);
  // The user sees a denial as the tool's error. An allowed call would show nothing.
  if (decision === 'allow' && !session.run) for (const { message } of deciding) session.host.toast(message, 'info');
  return decision === 'deny' ? { decision, reason: deciding.map(({ reason }) => reason).join('\n') } : { decision };
}

/** A hook that gives no decision leaves it to the others. One that fails might have denied, so the person must be asked. */
function answerOf(
  { workspace }: Services,
  { file, result, failure, outcome }: HookRun,
): Partial<PermissionAnswer> | undefined {
  const { decision, reason, error } = result;
  if (decision === 'deny') return { decision, reason };
  if (failure || error || outcome === 'aborted') return { decision: 'ask', reason: failure ?? error };
  if (decision !== 'allow' || grantOf(workspace.settings, file).permissions) return { decision, reason };
  workspace.log.alert(
    `hooks/${file} answered "allow" to on_permission, which does not count without a grant. If you trust it, set "hook_grants": {"${file}": {"permissions": true}}.`,
  );
  return undefined;
}
