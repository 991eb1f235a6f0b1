import type { Host } from '../../host/host.js';
import type { SessionSummary } from '../../protocol/shapes.js';
import { limits } from '../../support/limits.js';
import { isManaged, lastAgentOf } from '../../workspace/records/session-records.js';
import type { Services } from '../services.js';
import { readRecord } from './memory.js';

/** Lists the managed top-level sessions, without the heartbeat's `own` and those of jobs. */
export async function otherSessions(
  { sessions, workspace }: Services,
  host: Host,
  own: string | undefined,
): Promise<SessionSummary[]> {
  const working = sessions.busyAnywhere();
  const summaries: SessionSummary[] = [];
  // Most of the host's sessions may be unmanaged, so it is asked for more than are wanted.
  for (const { id, title, agent, archived, updated } of await host.sessions(5 * limits.heartbeatSessions)) {
    if (id === own || archived) continue;
    const record = readRecord(workspace, id);
    if (!isManaged(record) || record.job !== undefined) continue;
    const status = working.includes(id) ? 'busy' : 'idle';
    summaries.push({ id, title, agent: agent ?? lastAgentOf(record), status, updated });
    if (summaries.length === limits.heartbeatSessions) break;
  }
  return summaries;
}
