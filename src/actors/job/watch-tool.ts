import { randomUUID } from 'node:crypto';
import { asDeclared, checkArgs } from '../../hooks/discovery/check-args.js';
import { permissionPatterns } from '../../hooks/discovery/permission-patterns.js';
import { NO_SESSION } from '../../hooks/stages/wire-input.js';
import type { ToolUse } from '../../host/requests.js';
import type { Job } from '../../machines/job/job.js';
import type { WatchResult } from '../../machines/job/watch.js';
import { runOfJob } from '../../machines/run/run.js';
import { hashOf } from '../../support/files.js';
import { choices } from '../../support/strings.js';
import type { Services } from '../services.js';
import { askToolBefore, rewriteResult } from '../session/use-tool.js';
import { runStage } from '../stages/run-stage.js';
import { hostOfJob } from './job-session.js';

/**
 * Calls a job's watched tool with no model, past the same guards and permission rules as a call of the agent's.
 * A tool that fails gives a result. This throws only if the call can't or may not be made.
 */
export async function callWatchedTool(services: Services, job: Job, signal: AbortSignal): Promise<WatchResult> {
  const { tool: name = '', args = {} } = job.watch ?? {};
  const agent = job.agent ?? services.workspace.settings.heartbeat_agent;
  const host = await hostOfJob(services, job);
  const tools = (await services.hooks.current()).flatMap(({ registration }) => registration.tools);
  const tool = tools.find(({ fullName }) => fullName === name);
  if (!tool)
    throw new Error(
      `no hook has the tool "${name}". The hooks' tools are: ${choices(
        name,
        tools.map(({ fullName }) => fullName),
      )}`,
    );

  const ref = { id: NO_SESSION, agent, directory: host.directory, job: job.name };
  const options = { session: ref.id, signal, run: runOfJob(job.name), subject: { ref } };
  const use = { tool: name, callID: `watch-${randomUUID()}`, args: asDeclared(tool.parameters, args) };

  return underToolWatch(services, ref.id, use, async () => {
    services.toolWatch.noteRunBy(tool.file, ref.id, use);
    const verdict = await askToolBefore(services, { ref, options }, { ...use, turn: 0 });
    if (verdict.deny) throw new Error(verdict.deny);
    if (verdict.result !== undefined) return toResult(verdict.result, false);

    const checked = checkArgs({ name, parameters: tool.parameters }, verdict.args ?? args);
    const patterns = permissionPatterns(tool.permissionArgs, checked);
    const rule = await host.ruleFor(agent, name, patterns);
    if (rule !== 'allow')
      throw new Error(
        `the permission rule for ${name} (${patterns.join(', ')}) of the agent ${agent} is "${rule}", and a watch needs "allow"`,
      );

    const { result, runs } = await runStage(
      services,
      'execute_tool',
      { tool: tool.name, args: checked, session: ref, watch: true },
      { ...options, only: tool.file },
    );
    signal.throwIfAborted();
    const failure =
      runs[0]?.outcome === 'ok'
        ? undefined
        : (runs[0]?.failure ?? result.error ?? 'the hook does not handle execute_tool');
    const finished = { ...use, args: checked, title: '', output: failure ?? result.result ?? '' };
    return toResult((await rewriteResult(services, { ref, options }, finished)).output, failure !== undefined);
  });
}

/** Runs a call under the same watch over the hooks' files as one that the model makes. */
function underToolWatch<T>(
  { sessions, toolWatch }: Services,
  session: string,
  use: ToolUse,
  call: () => Promise<T>,
): Promise<T> {
  return sessions.whileBusy(session, async () => {
    await toolWatch.starts(session, use);
    const began = Date.now();
    return call().finally(() => toolWatch.ends(session, use, began));
  });
}

function toResult(text: string, isFailure: boolean): WatchResult {
  return { text, digest: isFailure ? 'failure' : hashOf(Buffer.from(text)), isFailure };
}
