import { scopeOf } from '../actors/session/scope.js';
import type { Session } from '../actors/session/session.js';
import { askToolBefore, ownerOf, rewriteResult } from '../actors/session/use-tool.js';
import { asDeclared, checkArgs } from '../hooks/discovery/check-args.js';
import { denialFor } from '../hooks/guards.js';
import type { Host } from '../host/host.js';
import type { ToolOutcome, ToolUse, Verdict } from '../host/requests.js';
import { messageOf } from '../support/errors.js';
import { choices, oneLine } from '../support/strings.js';
import { coverageOf, includes, isCovered } from '../workspace/settings/coverage.js';
import type { Call, ToolServices } from './tool.js';

/** The way of a tool call: `beforeCall`, then the tool itself, which for one of ours is `callTool`, and then `afterCall`. */

/** Runs the `tool_before` hooks. A fault of the plugin's own lets a call through, unless that would take it past a guard. */
export async function beforeCall(
  services: ToolServices,
  host: Host,
  id: string,
  use: ToolUse & { args: unknown },
): Promise<Verdict> {
  try {
    return await askHooks(services, (await services.sessions.open(host, id)).session, use);
  } catch (error) {
    services.workspace.log.trouble('run tool_before', error);
    return denyIfGuarded(services, id, use.tool, error);
  }
}

async function denyIfGuarded(services: ToolServices, id: string, tool: string, error: unknown): Promise<Verdict> {
  const guards = (await services.hooks.current().catch(() => [])).filter(({ registration }) => registration.guard);
  const faults = guards.map(({ file }) => `hooks/${file} could not be asked: ${messageOf(error)}`);
  if (faults.length === 0 || services.tools.known.find(({ name }) => name === tool)?.forRepairs) return {};
  const { isOwn } = coverageOf(services.workspace.settings, [services.sessions.find(id)?.session.agent ?? '']);
  return { deny: `${tool} was denied: ${denialFor(faults, { canRepair: isOwn })}` };
}

async function askHooks(
  services: ToolServices,
  session: Session,
  given: ToolUse & { args: unknown },
): Promise<Verdict> {
  const { toolWatch, tools } = services;
  if (!isCovered(await scopeOf(services, session))) return {};
  await toolWatch.starts(session.id, given);
  // Hooks must see the arguments as one of our tools will read them, such as a list that came as a JSON string.
  const { parameters, forRepairs } = tools.known.find(({ name }) => name === given.tool) ?? {};
  const use = parameters ? { ...given, args: asDeclared(parameters, given.args) } : given;
  const { ref, options } = ownerOf(session);
  const owner = { ref, options: { ...options, isRepair: forRepairs } };
  const verdict = await askToolBefore(services, owner, { ...use, turn: session.calls.turn });
  const isAnswered = Boolean(verdict.deny) || verdict.result !== undefined;
  session.calls.begin(use, verdict.args ?? use.args, isAnswered);
  if (isAnswered) for (const note of await toolWatch.ends(session.id, use)) await session.memory.addNote(note);
  else if (verdict.args) toolWatch.replaceArgs(session.id, { ...use, args: verdict.args });
  return verdict;
}

/** Each of our tools is called through this. It checks the arguments, asks for permission and runs the tool. */
export async function callTool(services: ToolServices, name: string, given: unknown, call: Call): Promise<string> {
  const scope = await scopeOf(services, call.session);
  const tools = await services.tools.discovered();
  const tool = tools.find((each) => each.name === name);
  if (!includes(scope, tool?.file)) throw new Error(`${name} is not for this agent: see the setting "agents".`);
  if (!tool) {
    const names = tools.map((each) => each.name);
    throw new Error(
      `There is no tool "${oneLine(name, 100)}" now. The workspace's tools are: ${choices(name, names)}.`,
    );
  }
  if (tool.isAttended && call.session.run)
    throw new Error(`${name} needs a person, so it can't be used in a beat or a job.`);
  if (tool.file) services.toolWatch.noteRunBy(tool.file, call.sessionId, { tool: name, callID: call.callID });
  const args = checkArgs(tool, given);
  const patterns = tool.patterns ? await tool.patterns(args, call) : ['*'];
  if (patterns) await call.ask(name, patterns);
  await services.toolWatch.firstCommit();
  return tool.run(args, call, services);
}

/** A tool has ended, with no `result` if it failed. Gives the text that replaces the result, if there is one. */
export function afterCall(
  services: ToolServices,
  id: string,
  use: ToolUse,
  result?: ToolOutcome,
): Promise<string | undefined> {
  return showResult(services, id, use, result).catch(
    (error: unknown) => void services.workspace.log.trouble('run after_tool', error),
  );
}

async function showResult(
  services: ToolServices,
  id: string,
  { tool, callID }: ToolUse,
  result?: ToolOutcome,
): Promise<string | undefined> {
  const live = services.sessions.find(id);
  const begun = live?.session.calls.end({ tool, callID });
  if (!live || !begun || begun.isAnswered) return undefined;
  const { session } = live;
  const duration = Math.round(performance.now() - begun.at);
  const notes = await services.toolWatch.ends(id, { tool, callID }, Date.now() - duration);
  if (!result) {
    for (const note of notes) await session.memory.addNote(note);
    return undefined;
  }
  const start = { args: begun.args as Record<string, unknown>, turn: begun.turn, duration_ms: duration };
  const finished = await rewriteResult(services, ownerOf(session), { tool, callID, ...result, ...start });
  live.actor.send({ type: 'tool.finished', observation: { agent: session.agent, finished } });
  const output = [finished.output, ...notes].join('\n\n');
  return output === result.output ? undefined : output;
}
