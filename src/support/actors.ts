import type {
  ActorRefFromLogic,
  AnyActorLogic,
  CallbackActorLogic,
  EmittedFrom,
  EventFromLogic,
  EventObject,
} from 'xstate';
import {
  type AnyActorRef,
  fromCallback,
  fromPromise,
  type PromiseActorLogic,
  type SnapshotFrom,
  waitFor,
} from 'xstate';

/** A promise actor whose input and output are typed by the place in `provide()` that it fills. */
export function actor<Output, Input>(
  work: (input: Input, signal: AbortSignal) => Promise<NoInfer<Output>>,
): PromiseActorLogic<Output, Input> {
  return fromPromise<Output, Input>(async ({ input, signal }) => work(input, signal));
}

/** Sends an actor an event, and resolves with the first `answer` that it emits, or with nothing if it ends first. */
export async function exchange<Logic extends AnyActorLogic, Type extends EmittedFrom<Logic>['type']>(
  actor: ActorRefFromLogic<Logic>,
  event: EventFromLogic<Logic>,
  answer: Type,
): Promise<Extract<EmittedFrom<Logic>, { type: Type }> | undefined> {
  let emitted: Extract<EmittedFrom<Logic>, { type: Type }> | undefined;
  const answered = new AbortController();
  const listening = actor.on(answer, (given) => {
    emitted ??= given as typeof emitted;
    answered.abort();
  });
  const waiting = waitFor(actor as AnyActorRef, () => false, { signal: answered.signal }).catch(() => {});
  actor.send(event);
  await waiting;
  listening.unsubscribe();
  return emitted;
}

/** Files are polled, because editors save by renaming, and because a file's folder may not exist yet. */
export const POLL_EVERY = 1000;

/** Makes a lasting source that sends its chart an event of this `type` whenever `read` gives another value. */
export function onChange(type: string, read: () => unknown): CallbackActorLogic<EventObject, undefined> {
  return fromCallback<EventObject, undefined>(({ sendBack }) => {
    let seen = read();
    const timer = setInterval(() => {
      const before = seen;
      seen = read();
      if (seen !== before) sendBack({ type });
    }, POLL_EVERY).unref();
    return () => clearInterval(timer);
  });
}

/** Resolves when an actor has ended in any way, or after `timeout`. */
export function ended(actor: AnyActorRef, timeout = Number.POSITIVE_INFINITY): Promise<void> {
  return reached(actor, () => false, timeout);
}

/** Resolves when an actor's snapshot passes `test`, when it has ended in any way, or after `timeout`. */
export async function reached<Ref extends AnyActorRef>(
  actor: Ref,
  test: (snapshot: SnapshotFrom<Ref>) => boolean,
  timeout = Number.POSITIVE_INFINITY,
): Promise<void> {
  const isOver = (snapshot: SnapshotFrom<Ref>): boolean => (snapshot as { status: string }).status !== 'active';
  await waitFor(actor, (snapshot) => isOver(snapshot) || test(snapshot), { timeout }).catch(() => {});
}
