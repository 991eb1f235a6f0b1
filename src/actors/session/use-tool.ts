import { setTimeout as sleep } from 'node:timers/promises';
import type { Hooks } from '../../hooks/hooks.js';
import type { StageFields } from '../../hooks/protocol.js';
import type { ToolUse, Verdict } from '../../host/requests.js';
import type { RunStage } from '../stages/run-stage.js';
import type { Session } from './session.js';

/** How long the turn waits, once, for a hook to show whether it takes `tool_after` or `after_tool`. */
const TRIAL_WAIT = 3000;

type Subject = Pick<Session, 'id' | 'ref' | 'turnSignal'>;

export type Finished = Omit<StageFields['tool_after'], 'session'> & {
  /** The hooks that the turn has waited for, and that need not observe it again. */
  seenBy?: string[];
};

/** Runs `tool_before`. Each hook sees the arguments as the hooks before it left them, so none can be talked past. */
export async function beforeTool(
  run: RunStage,
  session: Subject,
  { tool, callID, args, turn }: ToolUse & { args: unknown; turn: number },
): Promise<Verdict> {
  const { result } = await run(
    'tool_before',
    (soFar) => ({ session: session.ref(), tool, callID, args: soFar.args ?? (args as Record<string, unknown>), turn }),
    { session: session.id, signal: session.turnSignal() },
  );
  return { deny: result.deny && `${tool} was denied: ${result.deny}`, args: result.args, result: result.output };
}

/** Runs the hooks that may replace a tool's text. Each sees it as the hooks before it left it. */
export async function rewriteResult(
  { run, hooks }: { run: RunStage; hooks: Pick<Hooks, 'rewriters'> },
  session: Subject,
  finished: Finished,
): Promise<Finished> {
  const rewriters = await hooks.rewriters();
  let { output } = finished;
  for (const { file, sure } of rewriters) {
    const fields = { session: session.ref(), ...finished, output };
    const running = run('tool_after', fields, { session: session.id, signal: session.turnSignal(), only: file });
    const answer = await (sure ? running : Promise.race([running, sleep(TRIAL_WAIT, undefined, { ref: false })]));
    output = answer?.result.output ?? output;
  }
  return { ...finished, output, seenBy: rewriters.map(({ file }) => file) };
}
