import type { Runtime } from '../runtime/runtime.js';
import { reached } from '../support/actors.js';
import type { BeatText } from './ask-heartbeat.js';
import type { BeatTarget } from './beat-target.js';

/** Hands a beat to the session's machine, and resolves when that is at rest again. Throws if the turn failed. */
export async function sendBeat(
  runtime: Runtime,
  target: BeatTarget,
  text: BeatText,
  signal: AbortSignal,
): Promise<void> {
  const { host, agent, model } = target;
  const session = await runtime.sessions.open(host, target.session?.id ?? '');
  const { actor, record } = session;
  signal.throwIfAborted();
  if (actor.getSnapshot().hasTag('busy')) throw new Error('someone is using the heartbeat session');

  session.outgoing = { text: `[heartbeat] ${text.user}`, synthetic: false, agent, model };
  session.unsaved ||= record.beatPrompt !== text.system;
  record.beatPrompt = text.system;
  if (text.system) session.manage();
  actor.send({ type: 'beat', hasPrompt: text.system !== undefined });

  await reached(actor, (snapshot) => snapshot.hasTag('resting'));
  const snapshot = actor.getSnapshot();
  if (snapshot.status !== 'active') throw new Error('the session was closed during the beat');
  if (snapshot.hasTag('aborted')) throw new Error('the turn was aborted');
  if (snapshot.hasTag('failed')) throw new Error(session.error ?? 'the turn did not start');
}

/** Stops the heartbeat session's turn, and any continue that hooks are about to ask for. */
export async function abortBeat(runtime: Runtime, { host, session }: BeatTarget): Promise<void> {
  if (!session) return;
  runtime.sessions.find(session.id)?.actor.send({ type: 'host.aborted' });
  await host.abort(session);
}
