import { matches, patternsFor } from '../support/wildcard.js';
import type { ToolCaller } from './requests.js';

/** opencode keeps `plan` from its own editing tools only. `explore` is denied every tool that it is not given. */
export const READ_ONLY_AGENT = 'plan';

/** The builtins that change the workspace, or run code that the agent wrote. */
export const WRITING_BUILTINS = [
  'evolve_hook_write',
  'evolve_hook_edit',
  'evolve_hook_validate',
  'evolve_prompt_write',
  'evolve_prompt_edit',
  'evolve_revert',
  'evolve_heartbeat_set',
  'evolve_heartbeat_wake',
];

/**
 * The denials that are added to `plan` can be lost: another plugin may replace the agent, and opencode 1 forgets them when a
 * request meets a reload. So what only the host's opening rule for everything allows is refused here too.
 */
export function heedingReadOnly(agent: string, caller: ToolCaller): ToolCaller {
  if (agent !== READ_ONLY_AGENT) return caller;
  return {
    ...caller,
    async ask(tool, names) {
      if (WRITING_BUILTINS.includes(tool)) {
        const rules = (await caller.rules()).filter(({ permission }, index) => index > 0 || permission !== '*');
        const patterns = patternsFor(tool, rules);
        const isRuled = names.every((name) => patterns.some((pattern) => matches(pattern, name)));
        if (!isRuled) throw new Error(`The ${agent} agent may not use ${tool}: no permission rule allows it here.`);
      }
      await caller.ask(tool, names);
    },
  };
}
