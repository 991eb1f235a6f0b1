import type { Hosts } from '../../host/hosts.js';
import type { BeatTarget, BeatText } from '../../machines/heartbeat/beat.js';
import { reached } from '../../support/actors.js';
import type { Sessions } from '../session/sessions.js';
import { hostOf } from './beat-target.js';

interface Needs {
  hosts: Pick<Hosts, 'at'>;
  sessions: Pick<Sessions, 'open' | 'find'>;
}

/** Hands a beat to the session's machine, and resolves when that is at rest again. Throws if the turn failed. */
export async function sendBeat(
  { hosts, sessions }: Needs,
  { target, text }: { target: BeatTarget; text: BeatText },
  signal: AbortSignal,
): Promise<void> {
  const { session, actor } = await sessions.open(await hostOf(hosts, target), target.session?.id ?? '');
  signal.throwIfAborted();
  if (actor.getSnapshot().hasTag('busy')) throw new Error('someone is using the heartbeat session');

  session.memory.setBeatPrompt(text.system);
  const prompt = { text: `[heartbeat] ${text.user}`, synthetic: false, agent: target.agent, model: target.model };
  actor.send({ type: 'beat', hasPrompt: text.system !== undefined, prompt });

  await reached(actor, (snapshot) => snapshot.hasTag('resting'));
  const snapshot = actor.getSnapshot();
  if (snapshot.status !== 'active') throw new Error('the session was closed during the beat');
  if (snapshot.hasTag('aborted')) throw new Error('the turn was aborted');
  if (snapshot.hasTag('failed')) throw new Error(snapshot.context.error ?? 'the turn did not start');
}

/** Stops the heartbeat session's turn, and any continue that hooks are about to ask for. */
export async function abortBeat({ hosts, sessions }: Needs, { session }: BeatTarget): Promise<void> {
  if (!session) return;
  sessions.find(session.id)?.actor.send({ type: 'host.aborted' });
  await (await hosts.at(session.directory)).abort(session);
}
