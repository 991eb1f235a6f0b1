import type { Runtime } from '../runtime/runtime.js';
import { choices, oneLine } from '../support/strings.js';
import { checkArgs } from './check-args.js';
import type { Call } from './tool.js';

/** The one way in to every tool: its current definition, the argument check, permission, and then the run. */
export async function callTool(runtime: Runtime, name: string, given: unknown, call: Call): Promise<string> {
  const tools = await runtime.tools.discovered();
  const tool = tools.find((each) => each.name === name);
  if (!tool) {
    const names = tools.map((each) => each.name);
    throw new Error(
      `There is no tool "${oneLine(name, 100)}" now. The workspace's tools are: ${choices(name, names)}.`,
    );
  }
  const args = checkArgs(tool, given);
  const patterns = tool.patterns ? tool.patterns(args) : ['*'];
  if (patterns) await call.ask(name, patterns);
  await runtime.snapshot;
  return tool.run(args, call, runtime);
}
