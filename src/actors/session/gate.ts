import { systemText } from '../../hooks/result.js';
import type { HookFailure } from '../../machines/conversation.js';
import type { Errand } from '../../machines/session/session.js';
import { lazy } from '../../support/lazy.js';
import type { DiscoverNotes } from '../stages/discover-notes.js';
import { recover } from '../stages/recover.js';
import type { Stages } from '../stages/run-stage.js';
import type { Memory } from './memory.js';
import type { Session } from './session.js';

/** The actors that the host waits for: the `gate` region of the session chart. */

type Subject = Pick<Session, 'id' | 'ref' | 'history' | 'memory'>;
type Answered = { failed: boolean } & Pick<Errand, 'prompt' | 'failures'>;

/** Gives the texts that enter the session with its next message. */
export async function brief(
  { stages, notes }: { stages: Stages; notes: Pick<DiscoverNotes, 'take'> },
  session: Subject,
  signal: AbortSignal,
): Promise<Pick<Errand, 'texts'>> {
  const message = await formatNotifications(stages, session, signal);
  signal.throwIfAborted();
  const unclaimed = session.ref().parent ? [] : notes.take();
  return { texts: [...unclaimed, ...session.memory.takeNotes(), ...(message ? [message] : [])] };
}

export async function mutate(
  stages: Stages,
  session: Subject,
  { system }: Errand,
  signal: AbortSignal,
): Promise<Answered> {
  const fields = lazy(async () => ({ session: session.ref(), history: await session.history(), system }));
  const { result, failures } = await stages.run('mutate_request', fields, { session: session.id, signal });
  const own = systemText(result.system);
  const prompt = own && result.system_mode === 'append' ? systemText([...system, own]) : own;
  return { failed: failures.length > 0, prompt: prompt ?? null, failures };
}

export async function freeze(memory: Pick<Memory, 'freeze'>, { agent, prompt }: Errand): Promise<{ agent: string }> {
  await memory.freeze(agent, prompt);
  return { agent };
}

export async function recoverPrompt(
  stages: Stages,
  errand: Errand & { id: string },
  signal: AbortSignal,
): Promise<{ stopgap?: string }> {
  const { system, user = '', isStandIn } = await recover(stages, errand.failures, { session: errand.id, signal });
  const base = systemText([errand.prompt ?? '', system ?? '']) ?? errand.system.join('\n\n');
  return { stopgap: systemText([base, system && !isStandIn ? '' : user]) };
}

export async function askCompacting(stages: Stages, session: Subject, signal: AbortSignal): Promise<Answered> {
  const fields = lazy(async () => ({ session: session.ref(), history: await session.history() }));
  const { result, failures } = await stages.run('compacting', fields, { session: session.id, signal });
  const prompt = result.prompt ?? (session.memory.isManaged() ? stages.prompts().compaction : undefined);
  return { failed: failures.length > 0, prompt: prompt?.trim() ? prompt : null, failures };
}

/** For a stage whose failure starts no turn: what `recover` says waits for the session's next one. */
export async function recoverForNextTurn(
  stages: Stages,
  session: Pick<Session, 'id' | 'memory'>,
  failures: HookFailure[],
  signal?: AbortSignal,
): Promise<void> {
  const { user } = await recover(stages, failures, { session: session.id, signal });
  if (user) await session.memory.addNote(user);
}

async function formatNotifications(stages: Stages, session: Subject, signal: AbortSignal): Promise<string | undefined> {
  const unread = session.memory.unread();
  if (!unread) return undefined;
  const fields = { session: session.ref(), notifications: unread.entries };
  const options = { session: session.id, signal };
  const run = unread.entries.length > 0 ? await stages.run('format_notification', fields, options) : undefined;
  // The batch waits for the next turn if the hook that would have formatted it failed.
  if (signal.aborted || (run?.failures.length && !run.result.message)) return undefined;
  session.memory.markRead(unread.cursor);
  return run?.result.message;
}
