import type { SessionSummary } from '../../hooks/protocol.js';
import type { Host } from '../../host/host.js';
import { limits } from '../../support/limits.js';
import { isManaged, type SessionRecord } from '../../workspace/records/session-records.js';

export interface SummaryNeeds {
  host: Pick<Host, 'sessions'>;
  busy(): string[];
  recordOf(session: string): SessionRecord;
}

/** Lists the managed top-level sessions, without the heartbeat's `own` and those of jobs. */
export async function otherSessions(
  { host, busy, recordOf }: SummaryNeeds,
  own: string | undefined,
): Promise<SessionSummary[]> {
  const working = busy();
  const summaries: SessionSummary[] = [];
  // Most of the host's sessions may be unmanaged, so it is asked for more than are wanted.
  for (const { id, title, agent, archived, updated } of await host.sessions(5 * limits.heartbeatSessions)) {
    if (id === own || archived) continue;
    const record = recordOf(id);
    if (!isManaged(record) || record.job !== undefined) continue;
    const status = working.includes(id) ? 'busy' : 'idle';
    summaries.push({ id, title, agent: agent ?? Object.keys(record.prompts).at(-1) ?? '', status, updated });
    if (summaries.length === limits.heartbeatSessions) break;
  }
  return summaries;
}
