import type { Fields, Hooks, StageOptions, StageRun } from '../../hooks/hooks.js';
import type { Stage } from '../../hooks/protocol.js';
import { rowOf } from '../../hooks/stages/stage-table.js';
import type { RunName } from '../../machines/run/run.js';
import type { Background } from '../../support/background.js';
import type { Notifications } from '../../workspace/records/notifications.js';

export interface RunOptions extends StageOptions {
  /** The agent that the event belongs to. By default, the session's present one. */
  agent?: string;
  /** The run that the hooks' actions count toward. By default, it is the session's. */
  run?: RunName;
}

/** Runs a stage, and then acts on the `notify`, `modified` and `actions` of its result. */
export type RunStage = <S extends Stage>(stage: S, fields: Fields<S>, options?: RunOptions) => Promise<StageRun>;

/** The hooks and the prompts that stand in for them. */
export interface Stages {
  run: RunStage;
  prompts(): Record<string, string>;
  /** Whether the workspace wants a prompt that stands in to go after opencode's own. */
  appends(): boolean;
}

interface Needs {
  hooks: Pick<Hooks, 'run'>;
  notifications: Pick<Notifications, 'post'>;
  background: Background;
  subjectOf(session: string): StageOptions['subject'];
  covers(session: string, agent?: string): Promise<boolean>;
  commit(cause: string): void;
  perform(actions: unknown[], sender: { id?: string; run?: RunName }): Promise<void>;
}

export function stageRunner(needs: Needs): RunStage {
  const { hooks, notifications, background, subjectOf, covers, commit, perform } = needs;
  const runAndAct: RunStage = async (stage, fields, options = {}) => {
    const { session, agent } = options;
    if (session && !rowOf(stage).forAllAgents && !(await covers(session, agent)))
      return { result: {}, runs: [], failures: [] };
    const run = await hooks.run(stage, fields, { subject: session ? subjectOf(session) : undefined, ...options });
    const { notify, modified, actions } = run.result;
    if (notify?.length) await background.track('queue a notification', notifications.post(notify, options.session));
    // A tool run is committed anyway, under the tool's name.
    if (modified?.length && stage !== 'execute_tool') commit(`Change ${modified.join(', ')} at ${stage}`);
    if (actions?.length) background.track('perform an action', perform(actions, { id: session, run: options.run }));
    return run;
  };
  return (stage, fields, options) => background.watch(`run ${stage}`, runAndAct(stage, fields, options));
}
