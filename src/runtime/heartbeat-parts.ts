import { Heartbeat } from '../actors/heartbeat/heartbeat.js';
import { type HeartbeatStatus, heartbeatStatus, readTiming } from '../actors/heartbeat/heartbeat-status.js';
import { BusyMarks } from '../actors/session/busy-marks.js';
import { performActions } from '../actors/session/perform-actions.js';
import { Sessions } from '../actors/session/sessions.js';
import type { Timing } from '../machines/heartbeat/pace.js';
import type { Allowance } from '../machines/session/session.js';
import { Background } from '../support/background.js';
import { toPlan } from '../workspace/settings/plan.js';
import type { BaseParts } from './base-parts.js';
import type { ReportParts } from './report-parts.js';

/** The heartbeat, the sessions, and the actions with which hooks start turns in them. */
export function heartbeatParts({ children, workspace, background, hosts, reports }: BaseParts & ReportParts) {
  const marks = new BusyMarks(workspace.locks, background);
  const heartbeat = new Heartbeat({ children, store: workspace, background });
  const isHeartbeat = (id: string): boolean => heartbeat.sessionId() === id;
  const sessions = new Sessions({ children, hosts, store: workspace, marks, background, isHeartbeat });
  const cap = (): number | null => workspace.settings.idle_max_continues;
  const allowance = (): Allowance => ({
    repeatLimit: workspace.settings.idle_max_repeats,
    spent: heartbeat.spent(toPlan(workspace.settingsReading())),
  });
  /** Whether what happens in a session now, or in none, is the heartbeat's doing. */
  const isForBeat = (id?: string): boolean => heartbeat.isPreparing(id) || (id !== undefined && sessions.isForBeat(id));
  const actions = new Background((what, error) => workspace.log.trouble(what, error));
  const forActions = { sessions, hosts, log: workspace.log, cap, allowance, reports };
  return {
    marks,
    heartbeat,
    sessions,
    cap,
    allowance,
    isForBeat,
    actions,
    heartbeatStatus: (): HeartbeatStatus => heartbeatStatus(workspace, heartbeat.owned()),
    timing: (): Timing => readTiming(workspace, heartbeat.owned()),
    perform: (wanted: unknown[], id?: string) =>
      actions.track('perform an action', performActions(forActions, wanted, { id, forBeat: isForBeat(id) })),
  };
}
