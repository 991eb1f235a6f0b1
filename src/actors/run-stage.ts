import type { Fields, StageOptions, StageRun } from '../hooks/hooks.js';
import type { Stage } from '../hooks/protocol.js';
import type { Runtime } from '../runtime/runtime.js';
import { performActions } from './perform-actions.js';

/** Runs a stage, and then acts on the `notify`, `modified` and `actions` of its result. */
export function runStage<S extends Stage>(
  runtime: Runtime,
  stage: S,
  fields: Fields<S>,
  context: StageOptions = {},
): Promise<StageRun> {
  return runtime.background.watch(`run ${stage}`, runAndAct(runtime, stage, fields, context));
}

async function runAndAct<S extends Stage>(runtime: Runtime, stage: S, fields: Fields<S>, context: StageOptions) {
  const { workspace, background } = runtime;
  const run = await runtime.hooks.run(stage, fields, context);
  const { notify, modified, actions } = run.result;
  if (notify?.length)
    await background.track('queue a notification', workspace.notifications.post(notify, context.session));
  // A tool run is committed anyway, under the tool's name.
  if (modified?.length && stage !== 'execute_tool') runtime.commit(`Change ${modified.join(', ')} at ${stage}`);
  if (actions?.length) background.track('perform an action', performActions(runtime, actions, context.session));
  return run;
}
