import { type Actor, type AnyActorRef, createActor } from 'xstate';
import type { WorkspaceEvent, workspaceMachine } from '../../machines/workspace/workspace-machine.js';
import { ended } from '../../support/actors.js';
import { backgroundClock } from '../../support/timers.js';

/** Runs the workspace chart, and gives the rest of the plugin access to its children. */
export class Children {
  #actor?: Actor<typeof workspaceMachine>;
  #isOpen = false;

  /** The chart's actors need this object, so the chart can only be given to it afterwards. */
  start(machine: typeof workspaceMachine, onCrash: (error: unknown) => void): void {
    this.#actor = createActor(machine, { clock: backgroundClock });
    this.#actor.subscribe({
      error: (error) => {
        this.#isOpen = false;
        onCrash(error);
      },
    });
    this.#isOpen = true;
    this.#actor.start();
  }

  isOpen(): boolean {
    return this.#isOpen;
  }

  tellRoot(event: WorkspaceEvent): void {
    if (this.#isOpen) this.#actor?.send(event);
  }

  /** A child is looked up at each use, since one that has crashed is started again as another actor. */
  find<Ref extends AnyActorRef>(id: string): Ref | undefined {
    return (this.#actor?.getSnapshot().children as Record<string, Ref | undefined> | undefined)?.[id];
  }

  /** Has the root spawn a child, and lets go of it when it ends. Throws while opencode shuts down. */
  spawn<Ref extends AnyActorRef>(id: string, event: WorkspaceEvent, onEnd: () => void): Ref {
    this.tellRoot(event);
    const child = this.#isOpen && this.find<Ref>(id);
    if (!child) {
      onEnd();
      throw new Error('opencode is shutting down');
    }
    const end = (): void => {
      onEnd();
      this.tellRoot({ type: 'child.ended', id });
    };
    child.subscribe({ complete: end, error: end });
    return child;
  }

  /** Stops all charts where they are, and waits for nothing. */
  stop(): void {
    this.#isOpen = false;
    this.#actor?.stop();
  }

  /** Resolves when the work in progress has drained. */
  async close(): Promise<void> {
    this.#isOpen = false;
    this.#actor?.send({ type: 'close' });
    if (this.#actor) await ended(this.#actor);
  }
}
