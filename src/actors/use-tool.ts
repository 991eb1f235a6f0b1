import type { HostListener, ToolUse } from '../host/host.js';
import type { Runtime } from '../runtime/runtime.js';
import type { Session } from '../runtime/session.js';
import { observe } from './observe.js';
import { runStage } from './run-stage.js';

/** Runs `tool_before`. Each hook sees the arguments as the hooks before it left them, so none can be talked past. */
export async function beforeTool(
  runtime: Runtime,
  session: Session,
  { tool, callID, args }: ToolUse & { args: unknown },
): ReturnType<HostListener['beforeTool']> {
  await runtime.snapshot;
  const { result } = await runStage(
    runtime,
    'tool_before',
    (soFar) => ({ session: session.ref(), tool, callID, args: soFar.args ?? args }),
    { session: session.id, signal: session.turnSignal() },
  );
  return { deny: result.deny && `${tool} was denied: ${result.deny}`, args: result.args };
}

/** Commits what a tool changed, and shows hooks the result of one that did not fail. Both run beside the turn. */
export function afterTool(
  runtime: Runtime,
  session: Session | undefined,
  use: ToolUse,
  result?: { title: string; output: string },
): void {
  runtime.commit(`Run ${use.tool}`);
  if (!session || !result) return;
  const fields = { session: session.ref(), tool: use.tool, callID: use.callID, ...result };
  observe(runtime, session, { stage: 'tool_after', fields });
  session.actor.send({ type: 'tool.finished' });
}
