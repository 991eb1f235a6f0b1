import type { SessionRef } from '../../hooks/protocol.js';
import type { Host } from '../../host/host.js';
import type { Prompt, SessionAddress } from '../../machines/conversation.js';
import type { Allowance, Wish } from '../../machines/session/session.js';
import { messageOf } from '../../support/errors.js';
import type { Log } from '../../workspace/log.js';
import type { RunStage } from '../stages/run-stage.js';

/** Takes no signal: when the user speaks meanwhile, the hook may finish its work, and only its answer is dropped. */
export async function askIdle(
  { run, cap, allowance }: { run: RunStage; cap(): number | null; allowance(): Allowance },
  fields: { session: SessionRef; answer: string; continues: number },
): Promise<Wish & { failed: boolean }> {
  const { result, failures } = await run('idle', fields, { session: fields.session.id });
  const text = result.continue ?? '';
  return { failed: failures.length > 0, failures, wanted: text.trim() !== '', text, cap: cap(), ...allowance() };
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
