import { scopeOf } from '../actors/session/scope.js';
import { recover } from '../actors/stages/recover.js';
import { runStage } from '../actors/stages/run-stage.js';
import { permissionPatterns } from '../hooks/discovery/permission-patterns.js';
import type { HookTool } from '../hooks/discovery/registration.js';
import type { Tool } from './tool.js';

export function fromHook({
  file,
  name,
  fullName,
  description,
  parameters,
  permissionArgs,
  asksByDefault,
  isAttended,
}: HookTool): Tool {
  return {
    name: fullName,
    file,
    asksByDefault,
    isAttended,
    forPlan: true,
    forJobs: true,
    description,
    parameters,
    patterns: (args) => permissionPatterns(permissionArgs, args),
    async run(args, call, services) {
      const { session, signal } = call;
      const context = { session: session.id, signal };
      const fields = { tool: name, args, session: session.ref() };
      const { result, runs, failures } = await runStage(services, 'execute_tool', fields, { ...context, only: file });
      const [run] = runs;
      if (run?.outcome === 'unhandled')
        throw new Error(`hooks/${file} declares ${fullName}, but does not handle execute_tool.`);
      if (!run || run.outcome === 'aborted') throw new Error(`${fullName} was aborted.`);
      for (const attachment of run.files ?? []) call.attach?.(attachment);
      if (!run.failure) return result.error ?? result.result ?? 'done';

      await services.edits.afterRollback();
      const { user = '' } = await recover(services, failures, context);
      const notes = (await scopeOf(services, session)).isOwn ? session.memory.takeNotes() : [];
      const texts = [user.includes(run.failure) ? '' : run.failure, user, ...notes];
      throw new Error(texts.filter(Boolean).join('\n\n'));
    },
  };
}
