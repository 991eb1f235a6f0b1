import type { Children } from '../actors/children.js';
import { Heartbeat } from '../actors/heartbeat/heartbeat.js';
import { type HeartbeatStatus, heartbeatStatus } from '../actors/heartbeat/heartbeat-status.js';
import { Edits } from '../actors/hook-edit/edits.js';
import { BusyMarks } from '../actors/session/busy-marks.js';
import { performActions } from '../actors/session/perform-actions.js';
import { Sessions } from '../actors/session/sessions.js';
import { DiscoverNotes } from '../actors/stages/discover-notes.js';
import { type Stages, stageRunner } from '../actors/stages/run-stage.js';
import { Hooks } from '../hooks/hooks.js';
import { failureOf } from '../hooks/run-hook.js';
import { Hosts } from '../host/hosts.js';
import { LULL } from '../machines/lull.js';
import { Background } from '../support/background.js';
import { lazy } from '../support/lazy.js';
import { Catalogue } from '../tools/catalogue.js';
import { Workspace } from '../workspace/workspace.js';

/** Only `runtime/` sees all of these. It hands each actor and each tool the few that it uses. */
export type Parts = ReturnType<typeof buildParts>;

/** Builds all that one workspace's actors work with, and connects it. */
export function buildParts(root: string, children: Children) {
  const workspace = new Workspace(root);
  const { log, notifications, repository } = workspace;
  const background = new Background((what, error) => log.trouble(what, error));
  const hooks = new Hooks(workspace);
  const hosts = new Hosts();
  const marks = new BusyMarks(workspace.locks, background);
  const heartbeat = new Heartbeat({ children, store: workspace, background });
  const edits = new Edits({ children, store: workspace });
  const isHeartbeat = (id: string): boolean => heartbeat.sessionId() === id;
  const sessions = new Sessions({ children, hosts, store: workspace, marks, background, isHeartbeat });

  /** Commits all changes, beside whatever is going on. */
  const commit = (cause: string): void => void background.track('commit', repository.commit(cause, LULL));
  const cap = (): number | null => workspace.settings.idle_max_continues;
  const perform = (actions: unknown[], sender?: string) =>
    performActions({ sessions, hosts, log, cap }, actions, sender);
  const stages: Stages = {
    run: stageRunner({ hooks, notifications, background, commit, perform }),
    prompts: () => workspace.prompts(),
  };
  const notes = new DiscoverNotes(stages);
  const reload = () => background.track('reload the tools', Promise.all(hosts.all().map((host) => host.reloadTools())));
  const tools = new Catalogue({ hooks, log, reload });

  log.subscribe((record) => (hosts.latest ?? hosts.all()[0])?.report(record));
  hooks.on('changed', (current) => tools.update(current));
  hooks.on('ran', (hook, run, session) => edits.noteRun(hook, run, session));
  hooks.on('discovered', (hook, run) => {
    edits.noteVersion(hook);
    background.track('recover', notes.update(hook.file, failureOf(run)));
  });

  return {
    children,
    workspace,
    background,
    hooks,
    hosts,
    marks,
    heartbeat,
    edits,
    sessions,
    stages,
    notes,
    tools,
    commit,
    cap,
    heartbeatStatus: (): HeartbeatStatus => heartbeatStatus(heartbeat, workspace.settingsReading()),
    /** The `initial` commit, before which no tool runs. */
    snapshot: lazy(() => background.track('commit', repository.snapshot())),
  };
}
