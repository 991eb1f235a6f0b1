import { setTimeout as sleep } from 'node:timers/promises';
import type { StageFields } from '../../hooks/protocol.js';
import type { HookRun } from '../../hooks/running/run-hook.js';
import type { ToolUse, Verdict } from '../../host/requests.js';
import type { SessionRef } from '../../protocol/shapes.js';
import { grantOf } from '../../workspace/settings/grants.js';
import type { Services } from '../services.js';
import type { RunOptions } from '../stages/run-stage.js';
import { runStage } from '../stages/run-stage.js';
import type { Session } from './session.js';

/** How long the turn waits, once, for a hook to show whether it takes `tool_after` or `after_tool`. */
const TRIAL_WAIT = 3000;

/** Whose call it is: a session's, or that of a job's watch, which has no session behind it. */
export interface CallOwner {
  ref: SessionRef;
  options: RunOptions;
}

export const ownerOf = (session: Session): CallOwner => ({
  ref: session.ref(),
  options: { session: session.id, signal: session.turnSignal() },
});

export type Finished = Omit<StageFields['tool_after'], 'session'> & {
  /** The hooks that the turn has waited for, and that need not observe it again. */
  seenBy?: string[];
};

/** Runs `tool_before`. Each hook sees the arguments as the hooks before it left them, so none can be talked past. */
export async function askToolBefore(
  services: Services,
  { ref, options }: CallOwner,
  { tool, callID, args, turn }: ToolUse & { args: unknown; turn: number },
): Promise<Verdict> {
  const { result, runs } = await runStage(
    services,
    'tool_before',
    (soFar) => ({ session: ref, tool, callID, args: soFar.args ?? (args as Record<string, unknown>), turn }),
    options,
  );
  return {
    deny: result.deny && `${tool} was denied: ${result.deny}`,
    args: result.args,
    result: result.output,
    env: variablesOf(services, runs),
  };
}

/** A variable such as `PATH` changes what an allowed command does, so setting one takes the same grant as allowing a call. */
function variablesOf({ workspace }: Services, runs: HookRun[]): Verdict['env'] {
  let variables: Verdict['env'];
  for (const { file, result } of runs.filter((run) => run.result.env)) {
    if (grantOf(workspace.settings, file).permissions) variables = { ...variables, ...result.env };
    else
      workspace.log.alert(
        `hooks/${file} answered "env", which does not count without a grant. If you trust it, set "hook_grants": {"${file}": {"permissions": true}}.`,
      );
  }
  return variables;
}

/** Runs the hooks that may replace a tool's text. Each sees it as the hooks before it left it. */
export async function rewriteResult(
  services: Services,
  { ref, options }: CallOwner,
  finished: Finished,
): Promise<Finished> {
  const rewriters = await services.hooks.rewriters();
  let { output } = finished;
  for (const { file, sure } of rewriters) {
    const fields = { session: ref, ...finished, output };
    const running = runStage(services, 'tool_after', fields, { ...options, only: file });
    const answer = await (sure ? running : Promise.race([running, sleep(TRIAL_WAIT, undefined, { ref: false })]));
    output = answer?.result.output ?? output;
  }
  return { ...finished, output, seenBy: rewriters.map(({ file }) => file) };
}
