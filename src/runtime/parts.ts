import type { Children } from '../actors/children.js';
import { CallFacts } from '../actors/session/call-facts.js';
import { Scope } from '../actors/session/scope.js';
import { DiscoverNotes } from '../actors/stages/discover-notes.js';
import { type Stages, stageRunner } from '../actors/stages/run-stage.js';
import type { StageOptions } from '../hooks/hooks.js';
import { failureOf } from '../hooks/run-hook.js';
import { lazy } from '../support/lazy.js';
import { Catalogue } from '../tools/catalogue.js';
import { baseParts } from './base-parts.js';
import { editParts } from './edit-parts.js';
import { heartbeatParts } from './heartbeat-parts.js';
import { reportParts } from './report-parts.js';

/** Only `runtime/` sees all of these. It hands each actor and each tool the few that it uses. */
export type Parts = ReturnType<typeof buildParts>;

/** Builds all that one workspace's actors work with, and connects it. */
export function buildParts(root: string, children: Children) {
  const base = baseParts(root, children);
  const reporting = { ...base, ...reportParts(base) };
  const beating = { ...reporting, ...heartbeatParts(reporting) };
  const parts = { ...beating, ...editParts(beating) };
  const { workspace, background, hooks, hosts, sessions, commit, perform } = parts;
  const { log, notifications } = workspace;

  const find = (id: string) => sessions.find(id)?.session;
  const scope = new Scope({ settings: () => workspace.settings, find, log });
  const covers = async (id: string, agent?: string): Promise<boolean> => {
    const session = find(id);
    return !session || scope.covers(session, agent);
  };
  const subjectOf = (id: string): StageOptions['subject'] => {
    const session = find(id);
    if (session) return { ref: session.ref(), history: lazy(() => session.history()) };
    // Only a beat runs stages for a session that is at rest.
    return { ref: { id, agent: workspace.settings.heartbeat_agent, directory: root, heartbeat: true } };
  };
  const stages: Stages = {
    run: stageRunner({ hooks, notifications, background, subjectOf, covers, commit, perform }),
    prompts: () => workspace.prompts(),
    appends: () => workspace.settings.system_mode === 'append',
  };
  const notes = new DiscoverNotes(stages);
  const reload = () => background.track('reload the tools', Promise.all(hosts.all().map((host) => host.reloadTools())));
  const tools = new Catalogue({ hooks, log, reload });

  hooks.on('changed', (current) => tools.update(current));
  hooks.on('discovered', (hook, run) => background.track('recover', notes.update(hook.file, failureOf(run))));

  return {
    ...parts,
    scope,
    stages,
    notes,
    tools,
    calls: new CallFacts(),
    /** The sessions whose `opencode run` waits for `idle`. Any other run ends at its first answer. */
    awaited: new Set<string>(),
  };
}
