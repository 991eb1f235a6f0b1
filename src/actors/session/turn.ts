import type { HookRun } from '../../hooks/running/run-hook.js';
import type { Prompt } from '../../machines/conversation.js';
import type { Halt } from '../../machines/run/run.js';
import type { Observation } from '../../machines/session/session.js';
import {
  type ContinueCounts,
  type ContinueRequest,
  type Ending,
  isLastTurn,
  type TurnUsage,
  textOf,
} from '../../machines/session/session.js';
import type { SessionRef, TurnEnd } from '../../protocol/shapes.js';
import { messageOf } from '../../support/errors.js';
import { plainText } from '../../support/plain-text.js';
import { oneLine } from '../../support/strings.js';
import type { Services } from '../services.js';
import { runStage } from '../stages/run-stage.js';
import { allowanceOf } from './may-pay.js';
import type { Session } from './session.js';
import type { Finished } from './use-tool.js';

const LONGEST_NOTICE = 160;

/**
 * Runs the `idle` stage. If the user speaks meanwhile, the hook may finish its work, and only its answer is dropped.
 */
export async function askIdle(
  services: Services,
  session: Session,
  {
    answer,
    tally,
    hostAwaitsIdle,
    ...counts
  }: ContinueCounts & { answer: string; tally: TurnUsage; hostAwaitsIdle?: boolean },
): Promise<ContinueRequest & { failed: boolean }> {
  const limitsNow = () => ({
    cap: services.workspace.settings.idle_max_continues,
    ...allowanceOf(services, counts.run),
  });
  const mustStop = counts.mustStop || (session.host.isOneShot && !hostAwaitsIdle);
  const final = isLastTurn({ ...counts, mustStop }, limitsNow());
  const fields = { session: session.ref(), answer, continues: counts.continues, ...endOf('stop', tally), final };
  const { result, runs, failures } = await runStage(services, 'idle', fields, { session: session.id });
  const text = result.continue ?? '';
  return {
    failed: failures.length > 0,
    failures,
    wanted: text.trim() !== '',
    text,
    notice: noticeOf(runs),
    ...limitsNow(),
  };
}

/** Tells the hooks that take `before_stop` how a turn ended. Whatever they answer, no turn follows. */
export async function tellEnding(services: Services, session: SessionRef, ending: Ending): Promise<void> {
  const { reason, error, answer, continues, tally } = ending;
  const cause = reason === 'error' ? { error: error ?? 'the turn did not start' } : {};
  const fields = { session, answer, continues, ...endOf(reason, tally), ...cause, final: true };
  await runStage(services, 'idle', fields, { session: session.id, onlyAs: 'before_stop' });
}

export async function startTurn({ workspace }: Services, { host, info }: Session, prompt: Prompt): Promise<void> {
  try {
    await host.prompt(info, prompt);
  } catch (error) {
    workspace.log.write({ level: 'error', session: info.id, message: `Could not start a turn: ${messageOf(error)}` });
    throw error;
  }
}

/** Stops an unattended turn. The sessions above a subagent are halted too, or they would only start it again. */
export async function abortTurn(
  { sessions, workspace, background }: Services,
  session: Session,
  halt: Halt | null,
): Promise<void> {
  if (halt) for (const above of sessions.above(session)) above.actor.send({ type: 'halt', halt });
  workspace.log.write({
    level: 'warn',
    session: session.id,
    message: `An unattended turn was stopped: ${halt?.reason}.`,
  });
  await background.watch('stop a turn', session.host.abort(session.info));
}

/** Shows hooks a response or a tool's result. */
export async function observe(services: Services, ref: SessionRef, observation: Observation): Promise<void> {
  const session = { ...ref, agent: observation.agent };
  const options = { session: ref.id, agent: observation.agent };
  if ('finished' in observation) {
    const { seenBy: except, ...finished }: Finished = observation.finished;
    await runStage(services, 'tool_after', { session, ...finished }, { ...options, except });
    return;
  }
  const { parts } = observation;
  const calls = parts.filter((part) => part.type === 'tool');
  const fields = { session, thinking: textOf(parts, 'reasoning'), calls, answer: textOf(parts, 'text') };
  await runStage(services, 'observe_message', fields, options);
}

/** The line that tells the person why a turn follows which they have not asked for. */
function noticeOf(runs: HookRun[]): string {
  const reasons = runs.flatMap(({ file, result }) => {
    const why = result.continue?.trim().split('\n')[0];
    return why ? [`hooks/${file} continues: ${plainText(oneLine(why, LONGEST_NOTICE))}`] : [];
  });
  return `[evolve] ${reasons.join('; ')}`;
}

function endOf(reason: Ending['reason'], { responses, stepLimit, input, output }: TurnUsage): Omit<TurnEnd, 'final'> {
  const isOutOfSteps = reason === 'stop' && responses >= (stepLimit ?? Infinity);
  return { exit_reason: isOutOfSteps ? 'max_turns' : reason, usage: { input_tokens: input, output_tokens: output } };
}
