import type { HookRun } from '../../hooks/running/run-hook.js';
import type { PermissionAnswer, PermissionRequest } from '../../machines/session/stages.js';
import { oneLine } from '../../support/strings.js';
import type { Log } from '../../workspace/log.js';
import type { RunStage } from '../stages/run-stage.js';
import type { CallFacts } from './call-facts.js';
import type { Session } from './session.js';

interface Needs {
  run: RunStage;
  calls: Pick<CallFacts, 'find'>;
  log: Pick<Log, 'write' | 'alert'>;
  /** Whether the owner has granted this hook the right to allow a call. */
  mayAllow(file: string): boolean;
}

/** Where hooks disagree, the earlier of these wins. */
const PRECEDENCE = ['deny', 'ask', 'allow'] as const;

/** Runs the `on_permission` stage, and logs what each hook has decided. */
export async function askPermission(
  needs: Needs,
  session: Pick<Session, 'id' | 'ref' | 'run' | 'host'>,
  { permission, patterns, callID, rulePattern }: PermissionRequest,
  signal: AbortSignal,
): Promise<PermissionAnswer> {
  const { tool = permission, args = {} } = needs.calls.find(session, callID) ?? {};
  const call = { tool, args: args as Record<string, unknown>, callID };
  const fields = { session: session.ref(), ...call, permission, patterns, pattern_matched: rulePattern };
  const { runs } = await needs.run('on_permission', fields, { session: session.id, signal });

  const asked = `${permission} (${oneLine(patterns.join(', '))})`;
  const answers = runs.flatMap((run) => {
    const { decision, reason = 'it gave no reason' } = answerOf(needs, run) ?? {};
    if (!decision) return [];
    const message = `hooks/${run.file} answered "${decision}" for ${asked}: ${oneLine(reason, 500)}`;
    needs.log.write({ level: 'info', hook: run.file, session: session.id, message });
    return [{ decision, message, reason: run.result.reason ?? `hooks/${run.file} denied ${asked}.` }];
  });
  const decision = PRECEDENCE.find((each) => answers.some((answer) => answer.decision === each)) ?? 'ask';
  const deciding = answers.filter((answer) => answer.decision === decision);
  // The user sees a denial as the tool's error. An allowed call would show nothing.
  if (decision === 'allow' && !session.run) for (const { message } of deciding) session.host.toast(message, 'info');
  return decision === 'deny' ? { decision, reason: deciding.map(({ reason }) => reason).join('\n') } : { decision };
}

/** A hook that gives no decision leaves it to the others. One that fails might have denied, so the person must be asked. */
function answerOf(
  { mayAllow, log }: Needs,
  { file, result, failure, outcome }: HookRun,
): Partial<PermissionAnswer> | undefined {
  const { decision, reason, error } = result;
  if (decision === 'deny') return { decision, reason };
  if (failure || error || outcome === 'aborted') return { decision: 'ask', reason: failure ?? error };
  if (decision !== 'allow' || mayAllow(file)) return { decision, reason };
  log.alert(
    `hooks/${file} answered "allow" to on_permission, which does not count without a grant. If you trust it, set "hook_grants": {"${file}": {"permissions": true}}.`,
  );
  return undefined;
}
