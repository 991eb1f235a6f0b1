import { z } from 'zod';
import type { Heartbeat } from '../../actors/heartbeat/heartbeat.js';
import type { HeartbeatStatus } from '../../actors/heartbeat/heartbeat-status.js';
import { isoTime } from '../../support/local-time.js';
import { oneLine } from '../../support/strings.js';
import { isTimeZone } from '../../workspace/settings-schema.js';
import { toLedger } from '../../workspace/stored-ledger.js';
import { defineTool, type Tool } from '../tool.js';

export interface TimeNeeds {
  heartbeat: Pick<Heartbeat, 'state'>;
  heartbeatStatus(): HeartbeatStatus;
}

export const timeTools: Tool<TimeNeeds>[] = [
  defineTool({
    name: 'evolve_datetime',
    description: 'The current date and time, in ISO 8601.',
    parameters: { timezone: z.string().optional().describe('An IANA zone such as Europe/Paris. Default: UTC') },
    run({ timezone }) {
      const zone = timezone || 'UTC';
      if (!isTimeZone(zone))
        throw new Error(`"${oneLine(zone, 60)}" is not a time zone. Use an IANA name such as Europe/Paris.`);
      return isoTime(Date.now(), zone);
    },
  }),
  defineTool({
    name: 'evolve_heartbeat_time',
    description: 'The time of the last heartbeat, in UTC.',
    parameters: {},
    run(_args, _call, { heartbeat }) {
      const { lastBeat } = toLedger(heartbeat.state());
      return lastBeat === null ? 'There has been no heartbeat yet.' : new Date(lastBeat).toISOString();
    },
  }),
  defineTool({
    name: 'evolve_heartbeat_status',
    description: 'When the next heartbeat is due, the counters against their thresholds, and the recent beats.',
    parameters: {},
    run: (_args, _call, { heartbeatStatus }) => JSON.stringify(heartbeatStatus(), null, 1),
  }),
];
