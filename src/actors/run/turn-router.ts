import type { ActorRefFrom } from 'xstate';
import type { RunName, TurnEvent } from '../../machines/run/run.js';
import type { sessionMachine } from '../../machines/session/session-machine.js';

/** Carries what each session's chart says of its turns to the run that those turns belong to. */
export class TurnRouter {
  /** The run that each session is at work for. A hook can start a turn before the run's chart is there to hear of it. */
  readonly #working = new Map<string, RunName>();
  readonly #listeners = new Map<RunName, (event: TurnEvent) => void>();

  /** Passes on the turns of one session's actor, for as long as it lives. */
  connect(session: string, actor: ActorRefFrom<typeof sessionMachine>): void {
    for (const type of ['turn.began', 'turn.ended', 'turn.delayed', 'turn.refused'] as const)
      actor.on(type, (event) => this.pass(event));
    // A chart that has crashed can't say that its turn is over.
    actor.subscribe({
      error: () => {
        const run = this.#working.get(session);
        if (run) this.pass({ type: 'turn.ended', session, run, ending: { how: 'closed' } });
      },
    });
  }

  /** Calls `listener` with the run's turns that have begun already, and then with each event. Gives the function that ends this. */
  follow(run: RunName, listener: (event: TurnEvent) => void): () => void {
    this.#listeners.set(run, listener);
    for (const session of this.atWork((name) => name === run))
      listener({ type: 'turn.began', session, run, wasSent: false });
    return () => void (this.#listeners.get(run) === listener && this.#listeners.delete(run));
  }

  /** Lists the sessions that are at work for the runs that `isMeant` picks. */
  atWork(isMeant: (run: RunName) => boolean): string[] {
    return [...this.#working].flatMap(([session, its]) => (isMeant(its) ? [session] : []));
  }

  private pass(event: TurnEvent): void {
    if (event.type === 'turn.began') this.#working.set(event.session, event.run);
    if (event.type === 'turn.ended') this.#working.delete(event.session);
    this.#listeners.get(event.run)?.(event);
  }
}
