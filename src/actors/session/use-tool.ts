import type { Requests, ToolUse } from '../../host/requests.js';
import type { SessionEvent } from '../../machines/session/session.js';
import { limits } from '../../support/limits.js';
import type { Log } from '../../workspace/log.js';
import type { RunStage } from '../stages/run-stage.js';
import type { Session } from './session.js';
import type { LiveSession } from './sessions.js';

/** Runs `tool_before`. Each hook sees the arguments as the hooks before it left them, so none can be talked past. */
export async function beforeTool(
  run: RunStage,
  session: Pick<Session, 'id' | 'ref' | 'turnSignal'>,
  { tool, callID, args }: ToolUse & { args: unknown },
): ReturnType<Requests['beforeTool']> {
  const { result } = await run(
    'tool_before',
    (soFar) => ({ session: session.ref(), tool, callID, args: soFar.args ?? args }),
    { session: session.id, signal: session.turnSignal() },
  );
  return { deny: result.deny && `${tool} was denied: ${result.deny}`, args: result.args };
}

/** Hands the session's chart something for hooks to observe. */
export function sendToObserve(log: Pick<Log, 'alert'>, { session, actor }: LiveSession, event: SessionEvent): void {
  if (actor.getSnapshot().context.backlog >= limits.observations)
    log.alert(`Hooks are ${limits.observations} observations behind in session ${session.id}; the oldest are dropped.`);
  actor.send(event);
}
