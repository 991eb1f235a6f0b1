import { type AnyActorRef, fromPromise, type PromiseActorLogic, type SnapshotFrom, waitFor } from 'xstate';

/** A promise actor whose input and output are typed by the place in `provide()` that it fills. */
export function actor<Output, Input>(
  work: (input: Input, signal: AbortSignal) => Promise<NoInfer<Output>>,
): PromiseActorLogic<Output, Input> {
  return fromPromise<Output, Input>(async ({ input, signal }) => work(input, signal));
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
