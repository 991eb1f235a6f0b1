import { checkArgs } from '../hooks/discovery/check-args.js';
import { choices, oneLine } from '../support/strings.js';
import type { Call, Tool } from './tool.js';

/** Every tool is called through this. It checks the arguments, asks for permission, waits for `ready` and runs the tool. */
export async function callTool<Needs>(
  { tools, needs, ready }: { tools: Tool<Needs>[]; needs: Needs; ready: Promise<void> },
  name: string,
  given: unknown,
  call: Call,
): Promise<string> {
  const tool = tools.find((each) => each.name === name);
  if (!tool) {
    const names = tools.map((each) => each.name);
    throw new Error(
      `There is no tool "${oneLine(name, 100)}" now. The workspace's tools are: ${choices(name, names)}.`,
    );
  }
  const args = checkArgs(tool, given);
  const patterns = tool.patterns ? await tool.patterns(args, call) : ['*'];
  if (patterns) await call.ask(name, patterns);
  await ready;
  return tool.run(args, call, needs);
}
