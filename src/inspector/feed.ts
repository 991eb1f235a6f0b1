import { basename } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { StatelyInspectionEvent } from '@statelyai/inspect';
import { type AnyActorRef, type AnyMachineSnapshot, type InspectionEvent, isMachineSnapshot } from 'xstate';
import type { Heartbeat } from '../actors/heartbeat/heartbeat.js';
import { type HeartbeatStatus, settingsInForce } from '../actors/heartbeat/heartbeat-status.js';
import { jobsStatus } from '../actors/job/jobs-status.js';
import type { Sessions } from '../actors/session/sessions.js';
import type { Hooks } from '../hooks/hooks.js';
import { NO_SESSION } from '../hooks/stages/wire-input.js';
import type { Job } from '../machines/job/job.js';
import { HEARTBEAT_RUN, jobOfRun, type RunName } from '../machines/run/run.js';
import { triggerName } from '../machines/trigger-name.js';
import { zoneName } from '../support/local-time.js';
import type { LogRecord } from '../workspace/log.js';
import type { Workspace } from '../workspace/workspace.js';
import { activityOf, leavesOf } from './activity.js';
import type { Message, Need, Subject, Transition } from './messages.js';
import { shown, shownFigures, shownJobs } from './shown.js';
import { introduction, movement } from './stately.js';
import { Timeline } from './timeline.js';

type Send = (message: Message) => void;

/** What the inspector looks at. */
export interface Watched {
  sessions: Sessions;
  heartbeat: Heartbeat;
  root: AnyActorRef;
  workspace: Workspace;
  hooks: Hooks;
  heartbeatStatus(jobs: Job[]): HeartbeatStatus;
  /** All that needs the owner, as `status` has it. */
  needs(): Promise<Need[]>;
}

const FIGURES_EVERY = 1000;

/** Watches the machines and the hook runs, and tells each open page of them. */
export class Feed {
  readonly #viewers = new Set<Send>();
  readonly #living = new Map<string, { actor: AnyActorRef; subject: Subject }>();
  readonly #timeline = new Timeline({
    send: (message) => this.broadcast(message),
    subjectOf: (id) => this.subjectOf(id),
    ownerOf: (id) => {
      const job = this.watched.sessions.find(id)?.session.run;
      if (jobOfRun(job)) return job;
      return id === this.watched.heartbeat.owned()?.ledger.session ? HEARTBEAT_RUN : undefined;
    },
  });
  #jobs: Job[] = [];
  #isAskingForNeeds = false;
  readonly stop: () => void;

  constructor(private readonly watched: Watched) {
    const { root, workspace, hooks } = watched;
    // An error here would be thrown into the machine that is being watched.
    const safely = (watch: () => void): void => workspace.orElse('feed the inspector', watch, undefined);
    for (const actor of withDescendants(root)) safely(() => this.onSnapshot(actor, actor.getSnapshot(), 'xstate.init'));
    const watching = root.system.inspect((event) => safely(() => this.onInspection(event)));
    const unsubscribe = workspace.log.subscribe((record) => safely(() => this.onRecord(record)));
    const onDenied = (files: string[], tool: string, session?: string): void =>
      safely(() => this.#timeline.denied(files, tool, session === NO_SESSION ? undefined : session));
    hooks.on('denied', onDenied);
    const timer = setInterval(async () => {
      if (this.#viewers.size === 0) return;
      void this.tellNeeds();
      const list = await workspace.jobs.list();
      this.#jobs = list.jobs;
      safely(() => this.broadcast(this.figures()));
      safely(() => this.broadcast({ kind: 'jobs', jobs: shownJobs(jobsStatus(workspace, list)) }));
    }, FIGURES_EVERY).unref();
    this.stop = () => {
      watching.unsubscribe();
      unsubscribe();
      hooks.off('denied', onDenied);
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
    if (inspection.type !== '@xstate.microstep') return;
    const snapshot = inspection.snapshot as AnyMachineSnapshot;
    // A new actor's first transitions come before its first snapshot, and are left out.
    if (this.#living.get(idOf(actor, snapshot))?.actor !== actor) return;
    const to = inspection._transitions.flatMap(({ target = [] }) => target.map(({ path }) => path.join('.')));
    const trigger = triggerName(inspection._transitions[0]?.eventType ?? '');
    if (to.length > 0) this.record(actor, snapshot, { time: Date.now(), chart: snapshot.machine.id, trigger, to });
  }

  private onSnapshot(actor: AnyActorRef, snapshot: unknown, eventType: string): void {
    if (!isMachineSnapshot(snapshot)) return;
    const id = idOf(actor, snapshot);
    const isNew = this.#living.get(id)?.actor !== actor;
    const hasEnded = snapshot.status !== 'active';
    if (isNew && hasEnded) return;
    if (isNew)
      this.#living.set(id, {
        actor,
        subject: { file: fileOf(snapshot), job: jobOfRun(ownerOfRun(snapshot) ?? (id as RunName)) },
      });
    if (isNew || hasEnded) this.record(actor, snapshot);
    if (this.#viewers.size > 0) {
      const events = [...(isNew ? introduction(actor, snapshot) : []), ...movement(actor, snapshot, eventType)];
      for (const message of [...forStately(events), this.viewOf(actor, snapshot)]) this.broadcast(message);
    }
    if (hasEnded) this.#living.delete(id);
    if (actor === this.watched.root) this.noticeCrashes();
  }

  /** An actor that crashes sends no last snapshot. Only the root hears of it. */
  private noticeCrashes(): void {
    for (const { actor } of this.#living.values()) {
      if (actor.getSnapshot().status === 'error') this.onSnapshot(actor, actor.getSnapshot(), 'xstate.error');
    }
  }

  private record(actor: AnyActorRef, snapshot: AnyMachineSnapshot, transition?: Transition): void {
    const owner = ownerOfRun(snapshot);
    if (owner && transition) this.#timeline.runMoved(owner, idOf(actor, snapshot), transition);
    const activity = activityOf(snapshot);
    if (activity) this.#timeline.moved(actor.id, activity, transition);
  }

  private onRecord({ hook, stage, session, duration = 0, outcome }: LogRecord): void {
    if (hook && stage && outcome)
      this.#timeline.ran(
        { time: Date.now(), hook, stage, duration, outcome },
        session === NO_SESSION ? undefined : session,
      );
  }

  private viewOf(actor: AnyActorRef, snapshot: AnyMachineSnapshot): Message {
    const id = idOf(actor, snapshot);
    const states = leavesOf(snapshot).map(({ path }) => path.join('.'));
    const living = snapshot.status === 'active';
    return { kind: 'actor', actor: { id, chart: snapshot.machine.id, living, states, ...this.subjectOf(id) } };
  }

  /** Names an actor. A session's agent may change, but one that the heartbeat or a job has used stays marked as theirs. */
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
    known.subject.job ??= jobOfRun(session.run);
    return known.subject;
  }

  private figures(): Message {
    const { workspace, heartbeat, heartbeatStatus } = this.watched;
    const { timezone } = settingsInForce(workspace, heartbeat.owned()).settings;
    return { kind: 'heartbeat', figures: shownFigures(heartbeatStatus(this.#jobs), zoneName(timezone)) };
  }

  /** This may wait for a hook's `discover`, so the other figures do not wait for it. */
  private async tellNeeds(): Promise<void> {
    if (this.#isAskingForNeeds) return;
    this.#isAskingForNeeds = true;
    const unknown: Need = { tone: 'bad', what: "The workspace's state can't be read", command: 'status' };
    this.broadcast({ kind: 'needs', needs: await this.watched.needs().catch(() => [unknown]) });
    // It reads many files, so it is asked for only every other time.
    await sleep(FIGURES_EVERY, undefined, { ref: false });
    this.#isAskingForNeeds = false;
  }

  private broadcast(message: Message): void {
    for (const send of this.#viewers) send(message);
  }
}

/** Runs of different owners can have the same id in xstate, so the page knows a run by its owner. */
function idOf(actor: AnyActorRef, snapshot: AnyMachineSnapshot): string {
  const owner = ownerOfRun(snapshot);
  return owner ? `run of ${owner}` : actor.id;
}

/** A run's name is also the id of the heartbeat's or the job's actor that started it. */
function ownerOfRun({ machine, context }: AnyMachineSnapshot): RunName | undefined {
  return machine.id === 'run' ? context.run : undefined;
}

function withDescendants(actor: AnyActorRef): AnyActorRef[] {
  return [actor, ...Object.values<AnyActorRef>(actor.getSnapshot().children ?? {}).flatMap(withDescendants)];
}

function fileOf(snapshot: AnyMachineSnapshot): string | undefined {
  return (shown(snapshot).context as { file?: string }).file;
}

function forStately(events: StatelyInspectionEvent[]): Message[] {
  return events.map((event) => ({ kind: 'stately', event }));
}
