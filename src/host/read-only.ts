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
