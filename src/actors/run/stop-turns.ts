import type { RunName, RunTarget } from '../../machines/run/run.js';
import type { Services } from '../services.js';
import type { Sessions } from '../session/sessions.js';

/** Tells each of these sessions to make no further request, and to send no continue. */
export function haltTurns(sessions: Sessions, ids: string[]): void {
  const halt = { cause: 'timeout', reason: 'its time is up' } as const;
  for (const id of ids) sessions.find(id)?.actor.send({ type: 'halt', halt });
}

/** Has opencode abort the turns of these sessions at once. */
export async function abortTurns(sessions: Sessions, ids: string[]): Promise<void> {
  const live = [...new Set(ids)].flatMap((id) => sessions.find(id) ?? []);
  for (const { actor } of live) actor.send({ type: 'abort' });
  await Promise.all(live.map(({ session: { host, info } }) => host.abort(info)));
}

/** Aborts all that a run has set off when no run chart is there to do it. Its own session may hang in a cleanup's summary. */
export async function abortRun({ hosts, sessions }: Services, run: RunName, { session }: RunTarget): Promise<void> {
  const isLive = session && sessions.find(session.id);
  await abortTurns(sessions, [...sessions.turns.atWork((name) => name === run), ...(session ? [session.id] : [])]);
  if (session && !isLive) await (await hosts.at(session.directory)).abort(session);
}
