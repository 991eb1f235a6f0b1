import { type Actor, type AnyActorRef, createActor } from 'xstate';
import type { WorkspaceEvent, workspaceMachine } from '../../machines/workspace/workspace-machine.js';
import { ended } from '../../support/actors.js';
import { backgroundClock } from '../../support/timers.js';
import type { Children } from '../children.js';

/** The running root actor. */
export class Root implements Children {
  readonly actor: Actor<typeof workspaceMachine>;

  constructor(machine: typeof workspaceMachine, onCrash: (error: unknown) => void) {
    this.actor = createActor(machine, { clock: backgroundClock });
    this.actor.subscribe({ error: onCrash });
    this.actor.start();
  }

  isOpen(): boolean {
    return this.actor.getSnapshot().matches('running');
  }

  spawn<Ref extends AnyActorRef>(id: string, event: WorkspaceEvent, onEnd: () => void): Ref {
    this.actor.send(event);
    const child = (this.actor.getSnapshot().children as Record<string, AnyActorRef | undefined>)[id];
    if (!child) {
      onEnd();
      throw new Error('opencode is shutting down');
    }
    const end = (): void => {
      onEnd();
      if (this.isOpen()) this.actor.send({ type: 'child.ended', id });
    };
    child.subscribe({ complete: end, error: end });
    return child as Ref;
  }

  noteActivity(): void {
    if (this.isOpen()) this.actor.send({ type: 'activity' });
  }

  /** Resolves when the work in progress has drained. */
  close(): Promise<void> {
    this.actor.send({ type: 'close' });
    return ended(this.actor);
  }
}
