import type { SessionSummary } from '../hooks/protocol.js';
import { systemText } from '../hooks/result.js';
import type { HookRun } from '../hooks/run-hook.js';
import { limits } from '../limits.js';
import type { Runtime } from '../runtime/runtime.js';
import { lazy } from '../support/lazy.js';
import { isManaged } from '../workspace/session-records.js';
import type { BeatTarget } from './beat-target.js';
import { recover, repairAdvice } from './recover.js';
import { runStage } from './run-stage.js';

export interface BeatText {
  system?: string;
  user?: string;
  failures: HookRun[];
}

/** Runs the `heartbeat` stage. `prompts/heartbeat.md` stands in only where no hook handles it. */
export async function askHeartbeat(runtime: Runtime, target: BeatTarget, signal: AbortSignal): Promise<BeatText> {
  const { host, session } = target;
  const fields = lazy(async () => ({
    sessions: await otherSessions(runtime, target),
    history: session ? await host.history(session, target.agent) : [],
  }));
  const { result, runs, failures } = await runStage(runtime, 'heartbeat', fields, { session: session?.id, signal });
  const isHandled = runs.some(({ outcome }) => outcome !== 'unhandled');
  const user = isHandled ? result.user : runtime.workspace.prompts().heartbeat?.trim();
  return { system: systemText(result.system), user: user?.trim() ? user : undefined, failures };
}

/** Adds what `recover` answers to what the good hooks gave. There is always a `user` then. */
export async function recoverBeat(
  runtime: Runtime,
  target: BeatTarget,
  text: BeatText,
  signal: AbortSignal,
): Promise<BeatText> {
  const { failures } = text;
  const recovery = await recover(runtime, failures, { session: target.session?.id, signal });
  const user = systemText([text.user ?? '', recovery.user ?? '']) ?? repairAdvice(runtime, failures);
  return { system: systemText([text.system ?? '', recovery.system ?? '']), user, failures };
}

async function otherSessions({ sessions }: Runtime, { host, session: own }: BeatTarget): Promise<SessionSummary[]> {
  const busy = sessions.busyAnywhere();
  const summaries: SessionSummary[] = [];
  // Most of the host's sessions may be unmanaged, so it is asked for more than are wanted.
  for (const { id, title, agent, archived, updated } of await host.sessions(5 * limits.heartbeatSessions)) {
    if (id === own?.id || archived) continue;
    const record = sessions.readRecord(id);
    if (!isManaged(record)) continue;
    const status = busy.includes(id) ? 'busy' : 'idle';
    summaries.push({ id, title, agent: agent ?? Object.keys(record.prompts).at(-1) ?? '', status, updated });
    if (summaries.length === limits.heartbeatSessions) break;
  }
  return summaries;
}
