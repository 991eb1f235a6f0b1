import type { Children, LastingChildren } from '../actors/children.js';
import { Heartbeat } from '../actors/heartbeat/heartbeat.js';
import type { HeartbeatStatus } from '../actors/heartbeat/heartbeat-status.js';
import { heartbeatStatus, readTiming } from '../actors/heartbeat/heartbeat-status.js';
import { Jobs } from '../actors/job/jobs.js';
import { RunQueue } from '../actors/run/run-queue.js';
import { BusyMarks } from '../actors/session/busy-marks.js';
import { CallFacts } from '../actors/session/call-facts.js';
import { Sessions } from '../actors/session/sessions.js';
import type { Timing } from '../machines/heartbeat/pace.js';
import type { RunName } from '../machines/run/run.js';
import { HEARTBEAT_RUN } from '../machines/run/run.js';
import type { Allowance } from '../machines/session/session.js';
import { Catalogue } from '../tools/catalogue.js';
import { toPlan } from '../workspace/settings/plan.js';
import { baseParts } from './base-parts.js';
import { editParts } from './edit-parts.js';
import { reportParts } from './report-parts.js';
import { stageParts } from './stage-parts.js';

/** All that one workspace's actors work with. Each function in `runtime/` picks the few parts that it uses. */
export type Parts = ReturnType<typeof buildParts>;

/** Builds the parts, each from those before it. */
export function buildParts(root: string, children: Children & LastingChildren) {
  const { workspace, background, hooks, hosts } = baseParts(root, children);
  const { log } = workspace;
  const { reports, delivery, deliveries, newsFor } = reportParts({ children, workspace, background, hooks, hosts });

  const heartbeat = new Heartbeat({ children, store: workspace, background });
  const sessions = new Sessions({
    children,
    hosts,
    store: workspace,
    marks: new BusyMarks(workspace.locks, background),
    background,
    isHeartbeat: (id) => heartbeat.sessionId() === id,
  });
  const cap = (): number | null => workspace.settings.idle_max_continues;
  const jobs = new Jobs({ children, workspace, background });
  function allowance(run: RunName | undefined): Allowance {
    const plan = toPlan(workspace.settingsReading());
    const reserve = run === HEARTBEAT_RUN ? jobs.reserve(plan, heartbeat.ledger()) : undefined;
    return { repeatLimit: workspace.settings.idle_max_repeats, spent: heartbeat.spent(plan, reserve) };
  }

  const {
    edits,
    commit,
    snapshot,
    flushSamples,
    onWritten,
    addNote,
    takeVerdicts,
    reportEdit,
    toolStarts,
    toolArgsReplaced,
    toolEnded,
  } = editParts({ children, workspace, background, hooks, sessions, reports });
  const { scope, stages, actions, notes } = stageParts({
    workspace,
    background,
    hooks,
    hosts,
    sessions,
    reports,
    cap,
    allowance,
    commit,
  });

  const reload = () => background.track('reload the tools', Promise.all(hosts.all().map((host) => host.reloadTools())));
  const tools = new Catalogue({ hooks, log, reload, settings: () => workspace.settings });
  hooks.on('changed', (current) => tools.update(current));

  return {
    children,
    workspace,
    background,
    hooks,
    hosts,
    reports,
    delivery,
    deliveries,
    newsFor,
    heartbeat,
    jobs,
    sessions,
    cap,
    allowance,
    edits,
    commit,
    snapshot,
    flushSamples,
    onWritten,
    addNote,
    takeVerdicts,
    reportEdit,
    toolStarts,
    toolArgsReplaced,
    toolEnded,
    scope,
    stages,
    actions,
    notes,
    tools,
    queue: new RunQueue(),
    calls: new CallFacts(),
    heartbeatStatus: (): HeartbeatStatus => heartbeatStatus(workspace, heartbeat.owned()),
    timing: (): Timing => readTiming(workspace, heartbeat.owned()),
  };
}
