import { isAppended, systemText } from '../../hooks/answers/result.js';
import type { HookFailure } from '../../machines/conversation.js';
import type { RunOptions, Stages } from './run-stage.js';

export interface Recovery {
  system?: string;
  /** True if `system` goes after opencode's own prompt. */
  append: boolean;
  user?: string;
}

/** Runs `recover` once for each failed hook. A failure in it is only logged. */
export async function recover(stages: Stages, failures: HookFailure[], options: RunOptions): Promise<Recovery> {
  const system: string[] = [];
  const user: string[] = [];
  let append = false;
  for (const { file, stage, failure } of failures) {
    const { result } = await stages.run('recover', { error: failure, failed_hook: stage, failed_file: file }, options);
    system.push(...(result.system ?? []));
    append ||= isAppended(result);
    user.push(result.user ?? '');
  }
  const answer = { system: systemText([...new Set(system)]), user: systemText([...new Set(user)]) };
  if (answer.system || answer.user || failures.length === 0) return { ...answer, append };
  const prompts = stages.prompts();
  return {
    system: systemText([prompts.preamble ?? '']),
    user: repairAdvice(prompts, failures),
    append: stages.appends(),
  };
}

/** Names each file, its error, and `prompts/recover.md` or else the repair tools. */
export function repairAdvice(prompts: Record<string, string>, failures: HookFailure[]): string {
  const advice =
    prompts.recover?.trim() ||
    'A hook of your workspace failed. Read it with evolve_hook_read, then repair it with evolve_hook_edit or evolve_hook_write, or go back with evolve_revert.';
  return [advice, ...failures.map(({ failure }) => failure)].join('\n\n');
}
