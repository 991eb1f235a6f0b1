import type { Fields, StageOptions, StageRun } from '../../hooks/hooks.js';
import type { Stage } from '../../hooks/protocol.js';
import { rowOf } from '../../hooks/stages/stage-table.js';
import type { RunName } from '../../machines/run/run.js';
import { lazy } from '../../support/lazy.js';
import { isCovered } from '../../workspace/settings/coverage.js';
import { commitLater } from '../base-services.js';
import type { Services } from '../services.js';
import { scopeOf } from '../session/scope.js';
import { performActions } from './perform-actions.js';

export interface RunOptions extends StageOptions {
  /** The agent that the event belongs to. By default, the session's present one. */
  agent?: string;
  /** The run that the hooks' actions count toward. By default, it is the session's. */
  run?: RunName;
}

/** Runs a stage, and then acts on the `notify`, `modified` and `actions` of its result. */
export function runStage<S extends Stage>(
  services: Services,
  stage: S,
  fields: Fields<S>,
  options: RunOptions = {},
): Promise<StageRun> {
  return services.background.watch(`run ${stage}`, runAndAct(services, stage, fields, options));
}

async function runAndAct<S extends Stage>(
  services: Services,
  stage: S,
  fields: Fields<S>,
  options: RunOptions,
): Promise<StageRun> {
  const { hooks, workspace, background, sessions } = services;
  const { session: id, agent } = options;
  const session = id ? sessions.find(id)?.session : undefined;
  const scope = session && !rowOf(stage).forAllAgents ? await scopeOf(services, session, agent) : undefined;
  if (scope && !isCovered(scope)) return { result: {}, runs: [], failures: [] };

  const among = scope?.isOwn === false ? scope.granted : undefined;
  const run = await hooks.run(stage, fields, { among, subject: id ? subjectOf(services, id) : undefined, ...options });
  const { notify, modified, actions } = run.result;
  if (notify?.length) await background.track('queue a notification', workspace.notifications.post(notify, id));
  // A tool run is committed anyway, under the tool's name.
  if (modified?.length && stage !== 'execute_tool') commitLater(services, `Change ${modified.join(', ')} at ${stage}`);
  if (actions?.length) {
    const sender = { id, run: options.run ?? (id ? sessions.runOf(id) : undefined) };
    const performing = sessions.actions.track('perform an action', performActions(services, actions, sender));
    background.track('perform an action', performing);
  }
  return run;
}

function subjectOf({ sessions, workspace }: Services, id: string): StageOptions['subject'] {
  const session = sessions.find(id)?.session;
  if (session) return { ref: session.ref(), history: lazy(() => session.history()) };
  // Only a beat runs stages for a session that has no actor.
  return { ref: { id, agent: workspace.settings.heartbeat_agent, directory: workspace.root, heartbeat: true } };
}
