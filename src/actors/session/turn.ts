import { setTimeout as sleep } from 'node:timers/promises';
import type { SessionRef, TurnEnd } from '../../hooks/protocol.js';
import type { Host } from '../../host/host.js';
import type { Prompt, SessionAddress } from '../../machines/conversation.js';
import {
  type Allowance,
  type ContinueCounts,
  type ContinueRequest,
  type Ending,
  isLastTurn,
  type TurnUsage,
} from '../../machines/session/session.js';
import { messageOf } from '../../support/errors.js';
import type { Log } from '../../workspace/log.js';
import type { RunStage } from '../stages/run-stage.js';

/**
 * Runs the `idle` stage. If the user speaks meanwhile, the hook may finish its work, and only its answer is dropped.
 */
export async function askIdle(
  { run, cap, allowance }: { run: RunStage; cap(): number | null; allowance(): Allowance },
  { session, answer, tally, ...standing }: ContinueCounts & { session: SessionRef; answer: string; tally: TurnUsage },
): Promise<ContinueRequest & { failed: boolean }> {
  const final = isLastTurn(standing, { cap: cap(), ...allowance() });
  const fields = { session, answer, continues: standing.continues, ...endOf('stop', tally), final };
  const { result, failures } = await run('idle', fields, { session: session.id });
  const text = result.continue ?? '';
  return { failed: failures.length > 0, failures, wanted: text.trim() !== '', text, cap: cap(), ...allowance() };
}

/** Tells the hooks that take `before_stop` how a turn ended. Whatever they answer, no turn follows. */
export async function tellEnding(run: RunStage, session: SessionRef, ending: Ending): Promise<void> {
  const { reason, error, answer, continues, tally } = ending;
  const cause = reason === 'error' ? { error: error ?? 'the turn did not start' } : {};
  const fields = { session, answer, continues, ...endOf(reason, tally), ...cause, final: true };
  await run('idle', fields, { session: session.id, onlyAs: 'before_stop' });
}

export async function startTurn(
  { host, log }: { host: Pick<Host, 'prompt'>; log: Pick<Log, 'write'> },
  { session, prompt }: { session: SessionAddress; prompt: Prompt },
): Promise<void> {
  try {
    await host.prompt(session, prompt);
  } catch (error) {
    log.write({ level: 'error', session: session.id, message: `Could not start a turn: ${messageOf(error)}` });
    throw error;
  }
}

const LAST_EVENTS_WAIT = 1000;

/** opencode can say that a turn is over before its last events have come. Those hold the answer, so they get time to. */
export async function askHost(host: Pick<Host, 'isBusy'>, session: SessionAddress): Promise<{ busy: boolean }> {
  const busy = await host.isBusy(session);
  if (!busy) await sleep(LAST_EVENTS_WAIT, undefined, { ref: false });
  return { busy };
}

function endOf(reason: Ending['reason'], { responses, stepLimit, input, output }: TurnUsage): Omit<TurnEnd, 'final'> {
  const isOutOfSteps = reason === 'stop' && responses >= (stepLimit ?? Infinity);
  return { exit_reason: isOutOfSteps ? 'max_turns' : reason, usage: { input_tokens: input, output_tokens: output } };
}
