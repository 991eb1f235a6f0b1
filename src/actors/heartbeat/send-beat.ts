import type { Hosts } from '../../host/hosts.js';
import type { RunOutcome, RunTarget, RunText } from '../../machines/run/run.js';
import { reached } from '../../support/actors.js';
import type { Background } from '../../support/background.js';
import type { LiveSession, Sessions } from '../session/sessions.js';
import { hostOf } from './beat-target.js';

type Snapshot = ReturnType<LiveSession['actor']['getSnapshot']>;

interface Needs {
  hosts: Pick<Hosts, 'at'>;
  sessions: Pick<Sessions, 'open' | 'find' | 'all'>;
  /** The hooks' actions that are being performed. */
  actions: Pick<Background, 'settled'>;
}

/** How long a beat that has timed out may take to stop between two requests. */
const GRACE = 1000;

const FLAWS = {
  empty: "the model's answer was empty",
  'cut off': "the model's answer was cut off at its limit on output",
};

/**
 * Hands a beat to the session's machine, and resolves when that is at rest again, with all the turns that it set off.
 * Throws unless the model gave a final answer, or the beat was stopped through no fault of its own.
 */
export async function sendBeat(
  needs: Needs,
  { target, text }: { target: RunTarget; text: RunText },
  signal: AbortSignal,
): Promise<RunOutcome> {
  const { hosts, sessions } = needs;
  const { session, actor } = await sessions.open(await hostOf(hosts, target), target.session?.id ?? '');
  signal.throwIfAborted();
  if (actor.getSnapshot().hasTag('busy')) return { stopped: 'someone is using the heartbeat session' };

  session.memory.setBeatPrompt(text.system, text.append);
  const prompt = { text: `[heartbeat] ${text.user}`, synthetic: false, agent: target.agent, model: target.model };
  actor.send({ type: 'beat', hasPrompt: text.system !== undefined, prompt });

  // Late events of the host, and a person's turn, can follow the beat's. So its end is noted as it comes.
  let end: Snapshot | undefined;
  let wasAtWork = true;
  const watch = actor.subscribe((snapshot) => {
    if (wasAtWork && !isAtWork(snapshot)) end = snapshot;
    wasAtWork = isAtWork(snapshot) && (wasAtWork || snapshot.context.sent);
  });
  await allAtRest(needs, signal);
  watch.unsubscribe();
  return endOf(end ?? actor.getSnapshot());
}

/** Stops all the turns that follow from the beat, and any continue that hooks are about to ask for. */
export async function abortBeat({ sessions }: Pick<Needs, 'sessions'>): Promise<void> {
  const halt = { cause: 'timeout', reason: 'heartbeat_timeout has passed' } as const;
  const working = atWork(sessions);
  for (const { actor } of working) actor.send({ type: 'halt', halt });
  await Promise.all(working.map(({ actor }) => reached(actor, (snapshot) => !isAtWork(snapshot), GRACE)));
  await abortAll(atWork(sessions));
}

/** The same at once, wherever the attempt is: a cleanup's summary may be what hangs. */
export async function abortAttempt({ hosts, sessions }: Needs, { session }: RunTarget): Promise<void> {
  const own = session && sessions.find(session.id);
  await abortAll([...new Set([...atWork(sessions), ...(own ? [own] : [])])]);
  if (session && !own) await (await hosts.at(session.directory)).abort(session);
}

async function abortAll(working: LiveSession[]): Promise<void> {
  for (const { actor } of working) actor.send({ type: 'host.aborted' });
  await Promise.all(working.map(({ session: { host, info } }) => host.abort(info)));
}

async function allAtRest({ sessions, actions }: Needs, signal: AbortSignal): Promise<void> {
  do {
    await Promise.all(atWork(sessions).map(({ actor }) => reached(actor, (snapshot) => !isAtWork(snapshot))));
    await actions.settled();
  } while (!signal.aborted && atWork(sessions).length > 0);
}

function atWork(sessions: Pick<Sessions, 'all'>): LiveSession[] {
  return sessions.all().filter(({ actor }) => isAtWork(actor.getSnapshot()));
}

/** In a turn that follows from a beat, or about to begin one. */
function isAtWork(snapshot: Snapshot): boolean {
  const { forBeat, sent } = snapshot.context;
  const isExpecting = sent && snapshot.hasTag('quiet');
  return snapshot.status === 'active' && forBeat === true && (snapshot.hasTag('busy') || isExpecting);
}

function endOf(snapshot: Snapshot): RunOutcome {
  const { error, halt, flaw, answer } = snapshot.context;
  if (snapshot.status !== 'active') throw new Error('the session was closed during the beat');
  if (snapshot.hasTag('busy')) return { stopped: 'a person took over the session' };
  if (snapshot.hasTag('halted') && halt?.cause === 'budget') return { stopped: halt.reason };
  if (snapshot.hasTag('halted')) throw new Error(halt?.reason);
  if (snapshot.hasTag('aborted')) throw new Error('the turn was aborted');
  if (snapshot.hasTag('failed')) throw new Error(error ?? 'the turn did not start');
  if (snapshot.hasTag('unanswered')) throw new Error('the turn ended with no final answer');
  if (flaw) throw new Error(FLAWS[flaw]);
  return { answer };
}
