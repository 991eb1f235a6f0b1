import { basename } from 'node:path';
import type { StatelyInspectionEvent } from '@statelyai/inspect';
import { type AnyActorRef, type AnyMachineSnapshot, type InspectionEvent, isMachineSnapshot } from 'xstate';
import type { Heartbeat } from '../actors/heartbeat/heartbeat.js';
import type { HeartbeatStatus } from '../actors/heartbeat/heartbeat-status.js';
import type { Sessions } from '../actors/session/sessions.js';
import { triggerName } from '../machines/trigger-name.js';
import type { LogRecord } from '../workspace/log.js';
import type { Workspace } from '../workspace/workspace.js';
import { activityOf, leavesOf } from './activity.js';
import type { Message, Subject, Transition } from './messages.js';
import { shown, shownFigures } from './shown.js';
import { introduction, movement } from './stately.js';
import { Timeline } from './timeline.js';

type Send = (message: Message) => void;

/** What the inspector looks at. */
export interface Watched {
  sessions: Pick<Sessions, 'find'>;
  heartbeat: Pick<Heartbeat, 'owned' | 'sessionId'>;
  root: AnyActorRef;
  workspace: Pick<Workspace, 'store' | 'log' | 'orElse'>;
  heartbeatStatus(): HeartbeatStatus;
}

const FIGURES_EVERY = 1000;

/** Watches the machines and the hook runs, and tells each open page of them. */
export class Feed {
  readonly #viewers = new Set<Send>();
  readonly #living = new Map<string, { actor: AnyActorRef; subject: Subject }>();
  readonly #timeline = new Timeline({
    send: (message) => this.broadcast(message),
    subjectOf: (id) => this.subjectOf(id),
    beatSession: () => this.watched.heartbeat.owned()?.ledger.session,
  });
  readonly stop: () => void;

  constructor(private readonly watched: Watched) {
    const { root, workspace } = watched;
    // An error here would be thrown into the machine that is being watched.
    const safely = (watch: () => void): void => workspace.orElse('feed the inspector', watch, undefined);
    for (const actor of [root, ...Object.values(root.getSnapshot().children)] as AnyActorRef[]) {
      safely(() => this.onSnapshot(actor, actor.getSnapshot(), 'xstate.init'));
    }
    const watching = root.system.inspect((event) => safely(() => this.onInspection(event)));
    const unsubscribe = workspace.log.subscribe((record) => safely(() => this.onRecord(record)));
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
    const present = (): Message[] => [
      this.figures(),
      ...[...this.#living.values()].flatMap(({ actor }) => [
        ...forStately(introduction(actor, actor.getSnapshot())),
        this.viewOf(actor, actor.getSnapshot()),
      ]),
      ...this.#timeline.replay(),
    ];
    for (const message of this.watched.workspace.orElse('feed the inspector', present, [])) send(message);
    this.#viewers.add(send);
    return () => this.#viewers.delete(send);
  }

  private onInspection(inspection: InspectionEvent): void {
    const actor = inspection.actorRef as AnyActorRef;
    if (inspection.type === '@xstate.snapshot') this.onSnapshot(actor, inspection.snapshot, inspection.event.type);
    // A new actor's first steps come before it has a snapshot to be named by.
    if (inspection.type !== '@xstate.microstep' || this.#living.get(actor.id)?.actor !== actor) return;
    const snapshot = inspection.snapshot as AnyMachineSnapshot;
    const to = inspection._transitions.flatMap(({ target = [] }) => target.map(({ path }) => path.join('.')));
    const trigger = triggerName(inspection._transitions[0]?.eventType ?? '');
    if (to.length > 0) this.record(actor, snapshot, { time: Date.now(), chart: snapshot.machine.id, trigger, to });
  }

  private onSnapshot(actor: AnyActorRef, snapshot: unknown, eventType: string): void {
    if (!isMachineSnapshot(snapshot)) return;
    const isNew = this.#living.get(actor.id)?.actor !== actor;
    const hasEnded = snapshot.status !== 'active';
    if (isNew && hasEnded) return;
    if (isNew) this.#living.set(actor.id, { actor, subject: { file: fileOf(snapshot) } });
    if (isNew || hasEnded) this.record(actor, snapshot);
    if (this.#viewers.size > 0) {
      const events = [...(isNew ? introduction(actor, snapshot) : []), ...movement(actor, snapshot, eventType)];
      for (const message of [...forStately(events), this.viewOf(actor, snapshot)]) this.broadcast(message);
    }
    if (hasEnded) this.#living.delete(actor.id);
    if (actor === this.watched.root) this.noticeCrashes();
  }

  /** An actor that crashes sends no last snapshot. Only the root hears of it. */
  private noticeCrashes(): void {
    for (const { actor } of this.#living.values()) {
      if (actor.getSnapshot().status === 'error') this.onSnapshot(actor, actor.getSnapshot(), 'xstate.error');
    }
  }

  private record(actor: AnyActorRef, snapshot: AnyMachineSnapshot, transition?: Transition): void {
    const activity = activityOf(snapshot);
    if (activity) this.#timeline.moved(actor.id, activity, transition);
  }

  private onRecord({ hook, stage, session, duration = 0, outcome }: LogRecord): void {
    if (hook && stage && outcome) this.#timeline.ran({ time: Date.now(), hook, stage, duration, outcome }, session);
  }

  private viewOf({ id }: AnyActorRef, snapshot: AnyMachineSnapshot): Message {
    const states = leavesOf(snapshot).map(({ path }) => path.join('.'));
    const living = snapshot.status === 'active';
    return { kind: 'actor', actor: { id, chart: snapshot.machine.id, living, states, ...this.subjectOf(id) } };
  }

  /** A session's agent may change, and once it has been the heartbeat's it stays marked. */
  private subjectOf(id: string): Subject {
    const { sessions, heartbeat } = this.watched;
    const [known, session] = [this.#living.get(id), sessions.find(id)?.session];
    if (!known || !session) return known?.subject ?? {};
    const before = known.subject.session;
    const { directory, parent, created, updated } = session.info;
    known.subject.session = {
      agent: session.agent,
      folder: basename(directory) || directory,
      started: before?.started ?? created ?? updated,
      // Where another process beats, `sessionId` reads a file, so it is asked once.
      heartbeat: before?.heartbeat || id === (before ? heartbeat.owned()?.ledger.session : heartbeat.sessionId()),
      subagent: parent !== undefined,
    };
    return known.subject;
  }

  private figures(): Message {
    return { kind: 'heartbeat', figures: shownFigures(this.watched.heartbeatStatus()) };
  }

  private broadcast(message: Message): void {
    for (const send of this.#viewers) send(message);
  }
}

function fileOf(snapshot: AnyMachineSnapshot): string | undefined {
  return (shown(snapshot).context as { file?: string }).file;
}

function forStately(events: StatelyInspectionEvent[]): Message[] {
  return events.map((event) => ({ kind: 'stately', event }));
}
