import type { Fields, Hooks, StageOptions, StageRun } from '../../hooks/hooks.js';
import type { Stage } from '../../hooks/protocol.js';
import type { Background } from '../../support/background.js';
import type { Notifications } from '../../workspace/notifications.js';

/** Runs a stage, and then acts on the `notify`, `modified` and `actions` of its result. */
export type RunStage = <S extends Stage>(stage: S, fields: Fields<S>, options?: StageOptions) => Promise<StageRun>;

/** The hooks and the prompts that stand in for them. */
export interface Stages {
  run: RunStage;
  prompts(): Record<string, string>;
}

interface Needs {
  hooks: Pick<Hooks, 'run'>;
  notifications: Pick<Notifications, 'post'>;
  background: Background;
  commit(cause: string): void;
  perform(actions: unknown[], sender: string | undefined): Promise<void>;
}

export function stageRunner({ hooks, notifications, background, commit, perform }: Needs): RunStage {
  const runAndAct: RunStage = async (stage, fields, options = {}) => {
    const run = await hooks.run(stage, fields, options);
    const { notify, modified, actions } = run.result;
    if (notify?.length) await background.track('queue a notification', notifications.post(notify, options.session));
    // A tool run is committed anyway, under the tool's name.
    if (modified?.length && stage !== 'execute_tool') commit(`Change ${modified.join(', ')} at ${stage}`);
    if (actions?.length) background.track('perform an action', perform(actions, options.session));
    return run;
  };
  return (stage, fields, options) => background.watch(`run ${stage}`, runAndAct(stage, fields, options));
}
