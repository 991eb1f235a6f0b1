import { createInspector } from '@statelyai/inspect';
import { type AnyActorRef, type InspectionEvent, isMachineSnapshot } from 'xstate';
import type { Heartbeat } from '../actors/heartbeat/heartbeat.js';
import type { HeartbeatStatus } from '../actors/heartbeat/heartbeat-status.js';
import type { Sessions } from '../actors/session/sessions.js';
import { triggerName } from '../machines/trigger-name.js';
import { limits } from '../support/limits.js';
import type { LogRecord } from '../workspace/log.js';
import type { Workspace } from '../workspace/workspace.js';
import type { Entry, Message } from './messages.js';
import { shown } from './shown.js';

type Send = (message: Message) => void;

/** What the inspector looks at. */
export interface Watched {
  sessions: Pick<Sessions, 'find'>;
  heartbeat: Pick<Heartbeat, 'owned' | 'state' | 'sessionId'>;
  root: AnyActorRef;
  workspace: Pick<Workspace, 'store' | 'log' | 'orElse'>;
  heartbeatStatus(): HeartbeatStatus;
}

const FIGURES_EVERY = 1000;

/** Watches the machines and the hook runs. Of an event only its type is passed on, since its payload may be text. */
export class Feed {
  readonly #viewers = new Set<Send>();
  readonly #timeline: Entry[] = [];
  readonly #announced = new WeakSet<object>();
  readonly #stately = statelyFor((message) => this.broadcast(message));
  readonly stop: () => void;

  constructor(private readonly watched: Watched) {
    // An error here would be thrown into the machine that is being watched.
    const safely = (watch: () => void): void => watched.workspace.orElse('feed the inspector', watch, undefined);
    const watching = watched.root.system.inspect((event) => safely(() => this.onInspection(event)));
    const unsubscribe = watched.workspace.log.subscribe((record) => this.onRecord(record));
    const timer = setInterval(
      () => this.#viewers.size > 0 && safely(() => this.broadcast(this.figures())),
      FIGURES_EVERY,
    ).unref();
    this.stop = () => {
      watching.unsubscribe();
      unsubscribe();
      clearInterval(timer);
    };
  }

  /** Sends every living actor and the recent timeline, then all that follows. Gives the function that ends that. */
  join(send: Send): () => void {
    const { root } = this.watched;
    const stately = statelyFor(send);
    for (const actor of [root, ...Object.values(root.getSnapshot().children)] as AnyActorRef[]) {
      const snapshot: unknown = actor.getSnapshot();
      if (!isMachineSnapshot(snapshot)) continue;
      this.#announced.add(actor);
      stately.actor(actor, shown(snapshot));
    }
    for (const entry of this.#timeline) send({ kind: 'entry', entry });
    send(this.figures());
    this.#viewers.add(send);
    return () => this.#viewers.delete(send);
  }

  private onInspection(inspection: InspectionEvent): void {
    if (inspection.type !== '@xstate.microstep' && inspection.type !== '@xstate.snapshot') return;
    const { snapshot } = inspection;
    if (!isMachineSnapshot(snapshot)) return;
    const actor = inspection.actorRef as AnyActorRef;
    const event = { type: inspection.event.type };

    if (inspection.type === '@xstate.microstep') {
      const to = inspection._transitions.flatMap(({ target = [] }) => target.map(({ path }) => path.join('.')));
      const trigger = triggerName(inspection._transitions[0]?.eventType ?? '');
      if (to.length > 0 && actor !== this.watched.root) this.record({ time: Date.now(), actor: actor.id, trigger, to });
    } else if (this.#viewers.size > 0) {
      if (!this.#announced.has(actor)) this.#stately.actor(actor, shown(snapshot));
      this.#announced.add(actor);
      this.#stately.event(actor, event);
      this.#stately.snapshot(actor, shown(snapshot), { event });
    }
  }

  private onRecord({ hook, stage, session, duration = 0, outcome }: LogRecord): void {
    if (!hook || !stage || !outcome) return;
    this.record({
      time: Date.now(),
      actor: stage === 'heartbeat' ? 'heartbeat' : session,
      hook,
      stage,
      duration,
      outcome,
    });
  }

  private record(entry: Entry): void {
    if (this.#timeline.push(entry) > limits.timeline) this.#timeline.shift();
    this.broadcast({ kind: 'entry', entry });
  }

  private figures(): Message {
    const { next, cleanup, beats, tokens, today, failuresInARow } = this.watched.heartbeatStatus();
    return { kind: 'heartbeat', figures: { next, cleanup, beats, tokens, today, failuresInARow } };
  }

  private broadcast(message: Message): void {
    for (const send of this.#viewers) send(message);
  }
}

function statelyFor(send: Send) {
  return createInspector({ send: (event) => send({ kind: 'stately', event }) });
}
