import type { StageOptions } from '../hooks/hooks.js';
import { systemText } from '../hooks/result.js';
import type { HookRun } from '../hooks/run-hook.js';
import type { Runtime } from '../runtime/runtime.js';
import type { Session } from '../runtime/session.js';
import { runStage } from './run-stage.js';

export interface Recovery {
  system?: string;
  user?: string;
  /** No hook answered, so the prompts or the built-in text stand in. */
  isStandIn: boolean;
}

/** Runs `recover` once for each failed hook. A failure in it is only logged. */
export async function recover(runtime: Runtime, failures: HookRun[], context: StageOptions): Promise<Recovery> {
  const system: string[] = [];
  const user: string[] = [];
  for (const { file, stage, failure = '' } of failures) {
    const { result } = await runStage(
      runtime,
      'recover',
      { error: failure, failed_hook: stage, failed_file: file },
      context,
    );
    system.push(...(result.system ?? []));
    user.push(result.user ?? '');
  }
  const answer = { system: systemText([...new Set(system)]), user: systemText([...new Set(user)]) };
  if (answer.system || answer.user) return { ...answer, isStandIn: false };
  const { preamble = '' } = runtime.workspace.prompts();
  return { system: systemText([preamble]), user: repairAdvice(runtime, failures), isStandIn: true };
}

/** For a stage whose failure starts no turn: what `recover` says waits for the session's next one. */
export async function recoverForNextTurn(
  runtime: Runtime,
  session: Session,
  failures: HookRun[],
  signal?: AbortSignal,
): Promise<void> {
  const { user } = await recover(runtime, failures, { session: session.id, signal });
  if (user) await session.addNote(user);
}

/** Names each file, its error, and `prompts/recover.md` or else the repair tools. */
export function repairAdvice(runtime: Runtime, failures: HookRun[]): string {
  const advice =
    runtime.workspace.prompts().recover?.trim() ||
    'A hook of your workspace failed. Read it with evolve_hook_read, then repair it with evolve_hook_edit or evolve_hook_write, or go back with evolve_revert.';
  return [advice, ...failures.map(({ failure }) => failure)].join('\n\n');
}
