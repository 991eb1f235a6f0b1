import * as z from 'zod';
import { describeHeartbeat, readHeartbeatStatus } from '../../actors/heartbeat/heartbeat-status.js';
import { cancelWake, setPace, setWake, timingOf } from '../../actors/heartbeat/steer.js';
import { isoTime } from '../../support/local-time.js';
import { readTime } from '../../support/spellings/time.js';
import { oneLine } from '../../support/strings.js';
import { toLedger } from '../../workspace/records/stored-ledger.js';
import { isTimeZone } from '../../workspace/settings/settings-schema.js';
import { defineTool, type Tool } from '../tool.js';

const YEAR = 366 * 24 * 3_600_000;
const LONGEST_NOTE = 2000;

export const timeTools: Tool[] = [
  defineTool({
    name: 'evolve_datetime',
    forPlan: true,
    onlyReads: true,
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
    forPlan: true,
    onlyReads: true,
    description: 'The time of the last heartbeat, in UTC.',
    parameters: {},
    run(_args, _call, { heartbeat }) {
      const { lastBeat } = toLedger(heartbeat.state());
      return lastBeat === null ? 'There has been no heartbeat yet.' : new Date(lastBeat).toISOString();
    },
  }),
  defineTool({
    name: 'evolve_heartbeat_status',
    forPlan: true,
    onlyReads: true,
    description: 'Whether and when the heartbeat beats, recent beats, and what beats and jobs have cost today.',
    parameters: {},
    async run(_args, _call, { workspace, heartbeat }) {
      const status = await readHeartbeatStatus(workspace, heartbeat.owned());
      const summary = `Right now ${describeHeartbeat(status)}${status.next ? `; the next beat is at ${status.next}` : ''}.`;
      const covers =
        "Today's beats and jobs. Chats are not counted. cost is in dollars, and 0 for a model with no known price.";
      return JSON.stringify({ summary, ...status, today: { ...status.today, covers } }, null, 1);
    },
  }),
  defineTool({
    name: 'evolve_heartbeat_set',
    description: "Sets your heartbeat's pace, within the owner's limits.",
    parameters: {
      every_secs: z
        .number()
        .min(0)
        .max(YEAR / 1000)
        .optional()
        .describe('Seconds between beats. 0 turns them off'),
      enabled: z.boolean().optional().describe('False turns regular beats off, true on'),
    },
    run({ every_secs, enabled }, _call, services) {
      if (every_secs === undefined && enabled === undefined) throw new Error('Give every_secs, enabled or both.');
      return setPace(services, { every: every_secs && every_secs * 1000, enabled });
    },
  }),
  defineTool({
    name: 'evolve_heartbeat_wake',
    description: 'Asks for one beat at a given time, which gets your note.',
    parameters: {
      at: z.string().optional().describe('A wait such as "20m", a time of day such as "09:00", or an ISO 8601 time'),
      note: z.string().min(1).max(LONGEST_NOTE).optional().describe('What to do then'),
      cancel: z.boolean().optional().describe('Cancel the wake with this time or note'),
    },
    run({ at, note, cancel }, _call, services) {
      if (cancel) return cancelWake(services, { at, note });
      if (at === undefined || note === undefined) throw new Error('Give both "at" and "note".');
      const now = Date.now();
      const { timezone } = timingOf(services).plan;
      const time = readTime(at, now, timezone);
      // The model's idea of the present is some moments old, so a time in the last minute is allowed.
      if (time < now - 60_000) throw new Error(`That time has passed. It is now ${isoTime(now, timezone)}.`);
      if (time > now + YEAR) throw new Error('That is more than a year away.');
      return setWake(services, { at: Math.max(time, now), note });
    },
  }),
];
