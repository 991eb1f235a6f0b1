import type { Activity } from './activity.js';
import { isRun, keep } from './entries.js';
import type { Entry, Group, Run, Subject, TimelineMessage, Transition } from './messages.js';

export const MOST_GROUPS = 60;
/** Hook runs that belong to nothing share a group, if they follow each other this closely. */
const LOOSE_WITHIN = 60_000;

interface Kept {
  group: Group;
  entries: Entry[];
  step?: { name: string; since: number };
}

interface Needs {
  send(message: TimelineMessage): void;
  subjectOf(actor: string): Subject;
  /** The session that this process beats in. */
  beatSession(): string | null | undefined;
}

/** Sorts transitions and hook runs into turns, beats and edits, and keeps the latest of those. */
export class Timeline {
  readonly #kept: Kept[] = [];
  /** Where each actor's entries go, also those that trail after the end. */
  readonly #latest = new Map<string, Kept>();
  #made = 0;

  constructor(private readonly needs: Needs) {}

  replay(): TimelineMessage[] {
    return this.#kept.map(({ group, entries }) => ({ kind: 'timeline', group, entries }));
  }

  moved(actor: string, activity: Activity, transition?: Transition): void {
    const kept = (activity.kind === 'turn' && this.beatIn(actor)) || this.advance(actor, activity, transition);
    if (kept) this.add(kept, transition);
  }

  ran(run: Run, session: string | undefined): void {
    const kept = session
      ? (this.beatIn(session) ?? this.#latest.get(session) ?? this.open('turn', session, run))
      : (this.causeOf(run) ?? this.open('hooks', undefined, run));
    if (kept.group.kind === 'hooks') kept.group.end = run.time;
    this.add(kept, run);
  }

  /** Begins, goes on with or ends the actor's own group. Gives it, unless the move is part of none. */
  private advance(actor: string, { kind, running, step, result }: Activity, transition?: Transition): Kept | undefined {
    // What a new message sets off belongs to the turn that it will start.
    if (transition?.trigger === 'message' && !isRunning(this.#latest.get(actor))) this.#latest.delete(actor);
    const last = this.#latest.get(actor);
    const begins = running && (!last || last.group.outcome !== undefined);
    const kept = begins ? this.open(kind, actor) : last;
    if (!kept) return undefined;

    const { group } = kept;
    const ends = running === false && isRunning(kept);
    // Between beats the heartbeat only looks at the clock, all day long.
    if (kind === 'beat' && !isRunning(kept)) return undefined;
    if (running) group.end = undefined;
    if (isRunning(kept) && (step || ends)) timeStep(kept, ends ? undefined : step);
    if (ends) group.end = Date.now();
    // An edit's outcome changes once more, when its probation is over.
    if (ends || (kind === 'edit' && !running)) Object.assign(group, result);
    return kept;
  }

  /** The running beat, if it is in this session and no turn of someone else's is. */
  private beatIn(session: string): Kept | undefined {
    const [beat, own] = [this.runningBeat(), this.#latest.get(session)];
    if (!beat || session !== this.needs.beatSession() || (own !== beat && isRunning(own))) return undefined;
    if (!beat.group.actors.includes(session)) beat.group.actors.push(session);
    this.#latest.set(session, beat);
    return beat;
  }

  private runningBeat(): Kept | undefined {
    return this.#kept.findLast((kept) => kept.group.kind === 'beat' && isRunning(kept));
  }

  /** For a hook run with no session. */
  private causeOf({ hook, stage, time }: Run): Kept | undefined {
    const edit = this.#kept.find((kept) => kept.group.file === `hooks/${hook}` && isRunning(kept));
    const beat = ['heartbeat', 'recover'].includes(stage) ? this.runningBeat() : undefined;
    const last = this.#kept.at(-1);
    const isRecent = last?.group.kind === 'hooks' && time - (last.group.end ?? 0) < LOOSE_WITHIN;
    return beat ?? edit ?? (isRecent ? last : undefined);
  }

  /** One that a hook `run` opens is not running. */
  private open(kind: Group['kind'], actor: string | undefined, run?: Run): Kept {
    const group: Group = {
      id: ++this.#made,
      kind,
      actors: actor ? [actor] : [],
      start: Date.now() - (run?.duration ?? 0),
      end: run?.time,
      steps: {},
      counts: { runs: 0, failed: 0, transitions: 0 },
    };
    const kept = { group, entries: [] };
    this.#kept.push(kept);
    if (actor) this.#latest.set(actor, kept);
    return kept;
  }

  private add({ group, entries }: Kept, entry: Entry | undefined): void {
    if (group.actors[0]) Object.assign(group, this.needs.subjectOf(group.actors[0]));
    if (entry) {
      keep(entries, entry);
      group.counts[isRun(entry) ? 'runs' : 'transitions']++;
      if (isRun(entry) && entry.outcome === 'failed') group.counts.failed++;
    }
    this.needs.send({ kind: 'timeline', group, entries: entry ? [entry] : [], dropped: this.makeRoom() });
  }

  /** Of skipped beats in a row the last is kept. Otherwise the oldest group that has ended goes, once there are too many. */
  private makeRoom(): number | undefined {
    const all = this.#kept;
    const repeats = isSkipped(all.at(-1)) && isSkipped(all.at(-2));
    if (!repeats && all.length <= MOST_GROUPS) return undefined;
    const oldest = all.slice(0, -1).findIndex((kept) => !isRunning(kept));
    const [gone] = all.splice(repeats ? -2 : Math.max(0, oldest), 1);
    for (const [actor, kept] of this.#latest) if (kept === gone) this.#latest.delete(actor);
    return gone?.group.id;
  }
}

function isRunning(kept: Kept | undefined): boolean {
  return kept !== undefined && kept.group.end === undefined;
}

function isSkipped(kept: Kept | undefined): boolean {
  return kept?.group.outcome === 'skipped' && !kept.group.cleanup && kept.group.counts.failed === 0;
}

function timeStep(kept: Kept, next: string | undefined): void {
  const { group, step } = kept;
  if (step?.name === next) return;
  if (step) group.steps[step.name] = (group.steps[step.name] ?? 0) + Date.now() - step.since;
  kept.step = next === undefined ? undefined : { name: next, since: Date.now() };
}
