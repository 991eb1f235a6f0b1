import { permissionPatterns } from '../../hooks/discovery/permission-patterns.js';
import type { Hook } from '../../hooks/hooks.js';
import { stageOf } from '../../hooks/stages/names.js';
import type { EditRequest } from '../../machines/hook-edit/edit.js';
import type { Call } from '../tool.js';

/** A trial and a case really run a hook's tool, with the hook's grant. So a tool that asks by default asks for them too. */
export async function askForTriedTools(hook: Hook, { trial, cases = [] }: EditRequest, call: Call): Promise<void> {
  const asking = hook.registration.tools.filter(({ asksByDefault }) => asksByDefault);
  for (const { stage, input } of [...(trial ? [trial] : []), ...cases]) {
    const isWhole = stageOf(stage) === 'execute_tool';
    const named = isWhole ? input.tool : stage;
    const tool = asking.find(({ name, fullName }) => named === name || named === fullName);
    const args = isWhole ? Object(input.args) : input;
    if (tool) await call.ask(tool.fullName, permissionPatterns(tool.permissionArgs, args));
  }
}
