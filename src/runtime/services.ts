import type { BaseServices } from '../actors/base-services.js';
import { Reports } from '../actors/delivery/reports.js';
import { Heartbeat } from '../actors/heartbeat/heartbeat.js';
import { Edits } from '../actors/hook-edit/edits.js';
import { ToolWatch } from '../actors/hook-edit/other-tools/tool-watch.js';
import { Jobs } from '../actors/job/jobs.js';
import { RunQueue } from '../actors/run/run-queue.js';
import type { Services } from '../actors/services.js';
import { Sessions } from '../actors/session/sessions.js';
import { noteDiscover } from '../actors/stages/recover.js';
import { Children } from '../actors/workspace/children.js';
import { Hooks } from '../hooks/hooks.js';
import { Hosts } from '../host/hosts.js';
import { Background } from '../support/background.js';
import { builtinsFor, Catalogue } from '../tools/catalogue.js';
import type { ToolServices } from '../tools/tool.js';
import type { Workspace } from '../workspace/workspace.js';

/** Builds a workspace's services, each from those before it. Nothing runs yet. */
export function buildServices(workspace: Workspace): ToolServices {
  const base: BaseServices = {
    workspace,
    background: new Background((what, error) => workspace.log.trouble(what, error)),
    children: new Children(),
    hooks: new Hooks(workspace),
    hosts: new Hosts(),
  };
  const heartbeat = new Heartbeat(base);
  const sessions = new Sessions(base, (id) => heartbeat.sessionId() === id);
  const edits = new Edits(base);
  const findBuiltin = (tool: string) => builtinsFor(workspace.settings).find(({ name }) => name === tool);
  return {
    ...base,
    heartbeat,
    sessions,
    edits,
    jobs: new Jobs(base),
    queue: new RunQueue(),
    toolWatch: new ToolWatch(base, edits, sessions, findBuiltin),
    reports: new Reports(base),
    tools: new Catalogue(base),
  };
}

/** Has the services follow the log and the hooks, as they must under opencode. A command does without that. */
export function connectServices(services: ToolServices): void {
  const { hooks, reports, tools } = services;
  reports.followLog();
  followHookRuns(services);
  hooks.on('discovered', (hook, run) => noteDiscover(services, hook, run));
  hooks.on('changed', (current) => {
    reports.wakeDelivery();
    tools.update(current);
  });
}

/** Tells the probations and the commits of each run of a hook. */
export function followHookRuns({ hooks, edits, toolWatch }: Services): void {
  hooks.on('discovered', (hook, run) => {
    toolWatch.noteHookRun(run);
    edits.noteVersion(hook, run);
  });
  hooks.on('ran', (hook, run, session, fields) => {
    toolWatch.noteHookRun(run);
    edits.sampler.note(hook, run, fields);
    edits.noteRun(hook, run, session, fields);
  });
}
