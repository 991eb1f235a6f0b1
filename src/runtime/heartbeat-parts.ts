import { Heartbeat } from '../actors/heartbeat/heartbeat.js';
import { type HeartbeatStatus, heartbeatStatus } from '../actors/heartbeat/heartbeat-status.js';
import { BusyMarks } from '../actors/session/busy-marks.js';
import { performActions } from '../actors/session/perform-actions.js';
import { Sessions } from '../actors/session/sessions.js';
import type { BaseParts } from './base-parts.js';
import type { ReportParts } from './report-parts.js';

/** The heartbeat, the sessions, and the actions with which hooks start turns in them. */
export function heartbeatParts({ children, workspace, background, hosts }: BaseParts & ReportParts) {
  const marks = new BusyMarks(workspace.locks, background);
  const heartbeat = new Heartbeat({ children, store: workspace, background });
  const isHeartbeat = (id: string): boolean => heartbeat.sessionId() === id;
  const sessions = new Sessions({ children, hosts, store: workspace, marks, background, isHeartbeat });
  const cap = (): number | null => workspace.settings.idle_max_continues;
  return {
    marks,
    heartbeat,
    sessions,
    cap,
    heartbeatStatus: (): HeartbeatStatus => heartbeatStatus(heartbeat, workspace.settingsReading()),
    perform: (actions: unknown[], sender?: string) =>
      performActions({ sessions, hosts, log: workspace.log, cap }, actions, sender),
  };
}
