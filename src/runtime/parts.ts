import type { Children } from '../actors/children.js';
import { DiscoverNotes } from '../actors/stages/discover-notes.js';
import { type Stages, stageRunner } from '../actors/stages/run-stage.js';
import { failureOf } from '../hooks/run-hook.js';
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
  const { workspace, background, hooks, hosts, commit, perform } = parts;
  const { log, notifications } = workspace;

  const stages: Stages = {
    run: stageRunner({ hooks, notifications, background, commit, perform }),
    prompts: () => workspace.prompts(),
  };
  const notes = new DiscoverNotes(stages);
  const reload = () => background.track('reload the tools', Promise.all(hosts.all().map((host) => host.reloadTools())));
  const tools = new Catalogue({ hooks, log, reload });

  hooks.on('changed', (current) => tools.update(current));
  hooks.on('discovered', (hook, run) => background.track('recover', notes.update(hook.file, failureOf(run))));

  return { ...parts, stages, notes, tools };
}
