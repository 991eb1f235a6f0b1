import { type HookFile, hookPath } from '../../workspace/editable/find-hooks.js';
import type { Registration } from '../discovery/registration.js';
import type { HistoryMessage, Stage, StageName } from '../protocol.js';
import { namesInSource } from '../source/source-names.js';
import { Dialect } from '../stages/dialect.js';
import { stageOf } from '../stages/names.js';
import { rowOf } from '../stages/stage-table.js';
import { wantsHistory } from '../stages/wire-input.js';
import type { Program } from './program.js';
import type { RunContext } from './run-context.js';
import { type HookRun, runHook } from './run-hook.js';

export interface CallContext extends RunContext {
  /** Fetches the history of the event's session. It is called only if the hook will get that. */
  history?(): Promise<HistoryMessage[]>;
  spare?(name: StageName, fields: object): Promise<Program | undefined>;
  /** Is told of each run, also of one under a name that the hook does not know. */
  onRun?(run: HookRun, fields: object): void;
}

type Callee = Pick<HookFile, 'file'> & { registration: Registration; dialect?: Dialect };

/**
 * Offers an event to one hook of any workspace, such as a scratch copy, under the name that the hook takes. If it does
 * not know that name, the other one is tried. Nothing is logged, and nothing that it answers is acted on.
 */
export async function callHook(context: CallContext, hook: Callee, stage: Stage, fields: object): Promise<HookRun> {
  const { file, registration } = hook;
  const dialect = hook.dialect ?? new Dialect(registration.stages, namesInSource(hookPath(context.root, file)));
  let run: HookRun = { file, stage, outcome: 'unhandled', result: {}, log: '', duration: 0 };
  for (const name of namesFor(dialect, stage, fields)) {
    const lacksHistory = !('history' in fields) && stage !== 'discover' && (context.history || 'session' in fields);
    const isWanted = lacksHistory && wantsHistory(dialect, name, name !== stage);
    const given = isWanted ? { ...fields, history: (await context.history?.()) ?? [] } : fields;
    run = await runHook({
      ...context,
      settings: settingsFor(context, stage),
      file,
      isGuard: registration.guard,
      stage,
      name,
      fields: given,
      spare: await context.spare?.(name, fields),
    });
    // A crash does not show that a hook knows a new name.
    if (run.outcome !== 'aborted' && (name === stage || !run.failure)) dialect.note(name, run.outcome !== 'unhandled');
    context.onRun?.(run, given);
    if (run.outcome !== 'unhandled') break;
  }
  return run;
}

/** The alert about a mistake in the settings must reach the owner, so a delivery keeps what the mistake took away. */
function settingsFor({ settings, copyOf }: RunContext, stage: Stage): RunContext['settings'] {
  return settings && stage === 'deliver' && !copyOf ? { ...settings, ...settings.forDelivery } : settings;
}

/** Whether a hook's `discover` asks for a stage, under either name. */
export function takes({ stages, tools, guard }: Registration, stage: Stage): boolean {
  if (stage === 'discover' || (stage === 'tool_before' && guard)) return true;
  if (stage === 'execute_tool') return tools.length > 0;
  return stages?.some((name) => stageOf(name) === stage) ?? !rowOf(stage).mustBeListed;
}

/** `idle` follows only a final answer, and `before_stop` any end of a turn. */
function namesFor(dialect: Dialect, stage: Stage, fields: object): StageName[] {
  const names = dialect.namesFor(stage);
  const { exit_reason } = fields as { exit_reason?: string };
  if (stage !== 'idle' || (exit_reason !== 'error' && exit_reason !== 'cancel')) return names;
  return names[0] === 'before_stop' ? ['before_stop'] : [];
}
