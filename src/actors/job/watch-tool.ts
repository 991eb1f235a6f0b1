import { randomUUID } from 'node:crypto';
import { asDeclared, checkArgs } from '../../hooks/discovery/check-args.js';
import type { Hooks } from '../../hooks/hooks.js';
import { NO_SESSION } from '../../hooks/stages/wire-input.js';
import type { Host } from '../../host/host.js';
import type { ToolUse } from '../../host/requests.js';
import type { WatchResult } from '../../machines/job/watch.js';
import { runOfJob } from '../../machines/run/run.js';
import { choices, cutMiddle } from '../../support/strings.js';
import { hashOf } from '../../workspace/files.js';
import { beforeTool, rewriteResult } from '../session/use-tool.js';
import type { RunStage, Stages } from '../stages/run-stage.js';

interface Needs {
  host: Pick<Host, 'directory' | 'ruleFor'>;
  hooks: Pick<Hooks, 'current' | 'rewriters'>;
  stages: Pick<Stages, 'run'>;
  /** Gives the permission patterns of a call, as for one that the model makes. */
  patternsOf(names: string[], args: Record<string, unknown>): string[];
  /** Runs a call under the same watch over the hooks' files as one that the model makes. */
  following<T>(session: string, use: ToolUse & { args: unknown }, call: () => Promise<T>): Promise<T>;
}

/** So much of a result is kept, to show the model beside the next one. */
const LONGEST_KEPT = 200_000;

/**
 * Calls a job's watched tool with no model, past the same guards and permission rules as a call of the agent's.
 * A tool that fails gives a result. This throws only if the call can't or may not be made.
 */
export async function callWatchedTool(
  needs: Needs,
  { job, agent, tool: name, args }: { job: string; agent: string; tool: string; args: Record<string, unknown> },
  signal: AbortSignal,
): Promise<WatchResult> {
  const { host, hooks, stages, patternsOf, following } = needs;
  const tools = (await hooks.current()).flatMap(({ registration }) => registration.tools);
  const tool = tools.find(({ fullName }) => fullName === name);
  if (!tool)
    throw new Error(
      `no hook has the tool "${name}". The hooks' tools are: ${choices(
        name,
        tools.map(({ fullName }) => fullName),
      )}`,
    );

  const ref = { id: NO_SESSION, agent, directory: host.directory, job };
  const session = { id: ref.id, ref: () => ref, turnSignal: () => signal };
  const run: RunStage = (stage, fields, options) =>
    stages.run(stage, fields, { ...options, run: runOfJob(job), subject: { ref } });
  const use = { tool: name, callID: `watch-${randomUUID()}`, args: asDeclared(tool.parameters, args) };

  return following(session.id, use, async () => {
    const verdict = await beforeTool(run, session, { ...use, turn: 0 });
    if (verdict.deny) throw new Error(verdict.deny);
    if (verdict.result !== undefined) return toResult(verdict.result, false);

    const checked = checkArgs({ name, parameters: tool.parameters }, verdict.args ?? args);
    const patterns = patternsOf(tool.permissionArgs, checked);
    const rule = await host.ruleFor(agent, name, patterns);
    if (rule !== 'allow')
      throw new Error(
        `the permission rule for ${name} (${patterns.join(', ')}) of the agent ${agent} is "${rule}", and a watch needs "allow"`,
      );

    const { result, runs } = await run(
      'execute_tool',
      { tool: tool.name, args: checked, session: ref },
      { session: session.id, signal, only: tool.file },
    );
    signal.throwIfAborted();
    const failure =
      runs[0]?.outcome === 'ok'
        ? undefined
        : (runs[0]?.failure ?? result.error ?? 'the hook does not handle execute_tool');
    const finished = { ...use, args: checked, title: '', output: failure ?? result.result ?? '' };
    return toResult((await rewriteResult({ run, hooks }, session, finished)).output, failure !== undefined);
  });
}

function toResult(text: string, isFailure: boolean): WatchResult {
  return { text: cutMiddle(text, LONGEST_KEPT), digest: isFailure ? 'failure' : hashOf(Buffer.from(text)), isFailure };
}
