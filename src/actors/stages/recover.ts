import { isAppended, systemText } from '../../hooks/answers/result.js';
import type { Hook } from '../../hooks/discovery/discovery.js';
import type { HookRun } from '../../hooks/running/run-hook.js';
import { failureOf } from '../../hooks/running/run-hook.js';
import type { HookFailure } from '../../machines/conversation.js';
import type { Services } from '../services.js';
import { scopeOf } from '../session/scope.js';
import type { RunOptions } from './run-stage.js';
import { runStage } from './run-stage.js';

export interface Recovery {
  system?: string;
  /** True if `system` goes after opencode's own prompt. */
  append: boolean;
  user?: string;
}

/** Runs `recover` once for each failed hook. A failure in it is only logged. An agent that can't repair hooks is told nothing. */
export async function recover(services: Services, failures: HookFailure[], options: RunOptions): Promise<Recovery> {
  const session = services.sessions.find(options.session ?? '')?.session;
  if (session && !(await scopeOf(services, session)).isOwn) return { append: false };
  const system: string[] = [];
  const user: string[] = [];
  let append = false;
  for (const { file, stage, failure } of failures) {
    const { result } = await runStage(
      services,
      'recover',
      { error: failure, failed_hook: stage, failed_file: file },
      options,
    );
    system.push(...(result.system ?? []));
    append ||= isAppended(result);
    user.push(result.user ?? '');
  }
  const answer = { system: systemText([...new Set(system)]), user: systemText([...new Set(user)]) };
  if (answer.system || answer.user || failures.length === 0) return { ...answer, append };
  const prompts = services.workspace.prompts();
  return {
    system: systemText([prompts.preamble ?? '']),
    user: repairAdvice(prompts, failures),
    append: services.workspace.settings.system_mode === 'append',
  };
}

/** Asks `recover` what the agent is to be told of a hook's `discover`, if that has failed. */
export function noteDiscover(services: Services, { file }: Hook, discover: HookRun): void {
  const failures = failureOf(discover);
  const advice = failures.length > 0 ? recover(services, failures, {}).then(({ user }) => user) : undefined;
  services.background.track('recover', services.sessions.discoverNotes.update(file, advice));
}

/** Names each file, its error, and `prompts/recover.md` or else the repair tools. */
export function repairAdvice(prompts: Record<string, string>, failures: HookFailure[]): string {
  const advice =
    prompts.recover?.trim() ||
    'A hook of your workspace failed. Read it with evolve_hook_read, then repair it with evolve_hook_edit or evolve_hook_write, or go back with evolve_revert.';
  return [advice, ...failures.map(({ failure }) => failure)].join('\n\n');
}
