import type { Reports } from '../actors/delivery/reports.js';
import { performActions } from '../actors/session/perform-actions.js';
import { Scope } from '../actors/session/scope.js';
import type { Sessions } from '../actors/session/sessions.js';
import { DiscoverNotes } from '../actors/stages/discover-notes.js';
import type { Stages } from '../actors/stages/run-stage.js';
import { stageRunner } from '../actors/stages/run-stage.js';
import { failureOf } from '../hooks/running/run-hook.js';
import type { RunName } from '../machines/run/run.js';
import type { Allowance } from '../machines/session/session.js';
import { Background } from '../support/background.js';
import { lazy } from '../support/lazy.js';
import type { BaseParts } from './base-parts.js';

interface Needs extends Pick<BaseParts, 'workspace' | 'background' | 'hooks' | 'hosts'> {
  sessions: Sessions;
  reports: Pick<Reports, 'report'>;
  cap(): number | null;
  allowance(run: RunName | undefined): Allowance;
  commit(cause: string): void;
}

/** Builds what runs a stage for a session, and what acts on the hooks' answers. */
export function stageParts({ workspace, background, hooks, hosts, sessions, reports, cap, allowance, commit }: Needs) {
  const { root, log, notifications } = workspace;
  const find = (id: string) => sessions.find(id)?.session;
  const scope = new Scope({ settings: () => workspace.settings, find, log });
  /** The hooks' actions that are being performed. A run waits for them, since a `send` starts another turn. */
  const actions = new Background((what, error) => log.trouble(what, error));

  const run = stageRunner({
    hooks,
    notifications,
    background,
    commit,
    async covers(id, agent) {
      const session = find(id);
      return !session || scope.covers(session, agent);
    },
    subjectOf(id) {
      const session = find(id);
      if (session) return { ref: session.ref(), history: lazy(() => session.history()) };
      // Only a beat runs stages for a session that has no actor.
      return { ref: { id, agent: workspace.settings.heartbeat_agent, directory: root, heartbeat: true } };
    },
    perform(wanted, { id, run = id === undefined ? undefined : sessions.runOf(id) }) {
      const performing = performActions({ sessions, hosts, log, cap, allowance, reports }, wanted, { id, run });
      return actions.track('perform an action', performing);
    },
  });
  const stages: Stages = {
    run,
    prompts: () => workspace.prompts(),
    appends: () => workspace.settings.system_mode === 'append',
  };

  const notes = new DiscoverNotes(stages, hooks);
  hooks.on('discovered', (hook, discover) => background.track('recover', notes.update(hook.file, failureOf(discover))));
  return { scope, stages, actions, notes };
}
