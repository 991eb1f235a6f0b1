import type { Activity } from './activity.js';
import { isRun, keep } from './entries.js';
import type { Entry, Group, Run, Subject, TimelineMessage, Transition } from './messages.js';
import { wentWrong } from './outcomes.js';

export const MOST_GROUPS = 60;
/** Of each kind of item, so many of the latest that went wrong outlast the routine ones. */
export const MOST_KEPT_WRONG = 8;
const MOST_DENIALS = 10;
/** Hook runs outside any turn, beat, job or edit share a group, if they follow each other this closely. */
const SAME_GROUP_WITHIN = 60_000;

interface Item {
  group: Group;
  entries: Entry[];
  step?: { name: string; since: number };
}

/** What the timeline asks of the feed that it belongs to. */
interface TimelineOwner {
  send(message: TimelineMessage): void;
  subjectOf(actor: string): Subject;
  /** The id of the heartbeat's or the job's actor whose runs use this session. */
  ownerOf(session: string): string | undefined;
}

/** Sorts transitions and hook runs into turns, beats, jobs and edits, and keeps the latest of those. */
export class Timeline {
  readonly #items: Item[] = [];
  /** Each actor's latest item, which also takes the entries that come just after its end. */
  readonly #latest = new Map<string, Item>();
  #made = 0;

  constructor(private readonly feed: TimelineOwner) {}

  replay(): TimelineMessage[] {
    return this.#items.map(({ group, entries }) => ({ kind: 'timeline', group, entries }));
  }

  moved(actor: string, activity: Activity, transition?: Transition): void {
    const item = (activity.kind === 'turn' && this.ownersItem(actor)) || this.advance(actor, activity, transition);
    if (item) this.add(item, transition);
  }

  /** Adds a transition of the run chart to the item of the beat or the job that started the run. */
  runMoved(owner: string, id: string, transition: Transition): void {
    const item = this.#latest.get(owner);
    if (item) this.add(this.join(item, id), transition);
  }

  ran(run: Run, session: string | undefined): void {
    const item = session
      ? (this.ownersItem(session) ?? this.#latest.get(session) ?? this.open('turn', session, run))
      : (this.causeOf(run) ?? this.open('hooks', undefined, run));
    if (item.group.kind === 'hooks') item.group.end = run.time;
    this.add(item, run);
  }

  /** Notes a denied call in its turn. One with no session is a watch's. */
  denied(hooks: string[], tool: string, session: string | undefined): void {
    const item = session
      ? (this.ownersItem(session) ?? this.#latest.get(session) ?? this.open('turn', session, { time: Date.now() }))
      : this.running('job');
    if (!item) return;
    const denials = item.group.denials ?? [];
    const same = denials.find((each) => each.tool === tool && each.hooks.join('/') === hooks.join('/'));
    if (same) same.count++;
    item.group.denials = same ? denials : [...denials, { hooks, tool, count: 1 }].slice(-MOST_DENIALS);
    this.add(item, undefined);
  }

  /** Begins, continues or ends the actor's own item. Gives that item, or nothing if the transition belongs to none. */
  private advance(actor: string, { kind, running, step, result }: Activity, transition?: Transition): Item | undefined {
    // What a new message sets off belongs to the turn that it will start.
    if (transition?.trigger === 'message' && !isRunning(this.#latest.get(actor))) this.#latest.delete(actor);
    const last = this.#latest.get(actor);
    const begins = running && (!last || last.group.outcome !== undefined);
    const item = begins ? this.open(kind, actor) : last;
    if (!item) return undefined;

    const { group } = item;
    // A session takes part in a beat or a job, but only the heartbeat or the job says when and how that ends.
    if (group.kind !== kind) return item;
    const ends = running === false && isRunning(item);
    // Between their runs, the heartbeat and the jobs only look at the clock, all day long.
    if ((kind === 'beat' || kind === 'job') && !isRunning(item)) return undefined;
    if (running) group.end = undefined;
    if (ends && kind === 'edit' && result.outcome === 'refused') group.refusedAt = item.step?.name;
    if (isRunning(item) && (step || ends)) timeStep(item, ends ? undefined : step);
    if (ends) group.end = Date.now();
    // An edit's outcome changes once more, when its probation is over.
    if (ends || (kind === 'edit' && !running)) Object.assign(group, result);
    return item;
  }

  /** The item of the beat or the job that is running in this session, unless a person's turn is running there. */
  private ownersItem(session: string): Item | undefined {
    const [owners, own] = [this.#latest.get(this.feed.ownerOf(session) ?? ''), this.#latest.get(session)];
    if (!owners || !isRunning(owners) || (own !== owners && isRunning(own))) return undefined;
    // Each run of a job has a fresh session, so one that has been in another item is that of an earlier run.
    if (owners.group.kind === 'job' && own && own !== owners) return undefined;
    this.#latest.set(session, owners);
    return this.join(owners, session);
  }

  private join(item: Item, actor: string): Item {
    if (!item.group.actors.includes(actor)) item.group.actors.push(actor);
    return item;
  }

  private running(kind: Group['kind']): Item | undefined {
    return this.#items.findLast((item) => item.group.kind === kind && isRunning(item));
  }

  /** Guesses the item that a hook run with no session belongs to. */
  private causeOf({ hook, stage, time }: Run): Item | undefined {
    const edit = this.#items.find((item) => item.group.file === `hooks/${hook}` && isRunning(item));
    const beat = ['heartbeat', 'recover'].includes(stage) ? this.running('beat') : undefined;
    const watch = stage.includes('tool') ? this.running('job') : undefined;
    const last = this.#items.at(-1);
    const isRecent = last?.group.kind === 'hooks' && time - (last.group.end ?? 0) < SAME_GROUP_WITHIN;
    return beat ?? watch ?? edit ?? (isRecent ? last : undefined);
  }

  /** Starts an item. One that starts with a hook `run` has ended already. */
  private open(kind: Group['kind'], actor: string | undefined, run?: { time: number; duration?: number }): Item {
    const group: Group = {
      id: ++this.#made,
      kind,
      actors: actor ? [actor] : [],
      start: Date.now() - (run?.duration ?? 0),
      end: run?.time,
      steps: {},
      counts: { runs: 0, failed: 0, transitions: 0 },
    };
    const item = { group, entries: [] };
    this.#items.push(item);
    if (actor) this.#latest.set(actor, item);
    return item;
  }

  private add(item: Item, entry: Entry | undefined): void {
    const { group, entries } = item;
    if (group.actors[0]) Object.assign(group, this.feed.subjectOf(group.actors[0]));
    if (entry) {
      keep(entries, entry);
      group.counts[isRun(entry) ? 'runs' : 'transitions']++;
      if (isRun(entry) && entry.outcome === 'failed') group.counts.failed++;
    }
    const dropped = this.makeRoom(item);
    this.feed.send({ kind: 'timeline', group, entries: entry ? [entry] : [], dropped });
  }

  /**
   * Drops an item, and gives its id. Where a heartbeat or a watch had nothing to do twice in a row, that is the earlier
   * of the two. Otherwise it is the oldest routine item that has ended, once there are too many.
   */
  private makeRoom(changed: Item): number | undefined {
    const all = this.#items;
    const before = all.findLastIndex(
      ({ group }) => group.id < changed.group.id && group.actors[0] === changed.group.actors[0],
    );
    const repeats = didNothing(changed) && didNothing(all[before]);
    if (!repeats && all.length <= MOST_GROUPS) return undefined;
    if (repeats) changed.group.repeats = (all[before]?.group.repeats ?? 0) + 1;
    const wrong = all.filter(({ group }) => wentWrong(group));
    const isKept = (item: Item): boolean =>
      wrong
        .filter(({ group }) => group.kind === item.group.kind)
        .slice(-MOST_KEPT_WRONG)
        .includes(item);
    const oldest = all.slice(0, -1).findIndex((item) => !isRunning(item) && !isKept(item));
    const [gone] = all.splice(repeats ? before : Math.max(0, oldest), 1);
    for (const [actor, item] of this.#latest) if (item === gone) this.#latest.delete(actor);
    return gone?.group.id;
  }
}

function isRunning(item: Item | undefined): boolean {
  return item !== undefined && item.group.end === undefined;
}

function didNothing(item: Item | undefined): boolean {
  if (!item || item.group.cleanup || wentWrong(item.group)) return false;
  return item.group.outcome === 'skipped' || item.group.outcome === 'no change';
}

function timeStep(item: Item, next: string | undefined): void {
  const { group, step } = item;
  if (step?.name === next) return;
  if (step) group.steps[step.name] = (group.steps[step.name] ?? 0) + Date.now() - step.since;
  item.step = next === undefined ? undefined : { name: next, since: Date.now() };
}
