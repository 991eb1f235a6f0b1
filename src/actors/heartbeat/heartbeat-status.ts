import { costOn, type Ledger, tokensOn } from '../../machines/heartbeat/ledger.js';
import { nextDue, pacedPlan, type Timing } from '../../machines/heartbeat/pace.js';
import { contextLimit, dayOf, isWithinHours, nextAfter, spentBudget } from '../../machines/heartbeat/schedule.js';
import { isPaused } from '../../machines/heartbeat/steering.js';
import { isoTime } from '../../support/local-time.js';
import { toLedger } from '../../workspace/records/stored-ledger.js';
import { toPlan } from '../../workspace/settings/plan.js';
import type { SettingsReading } from '../../workspace/settings/read-settings.js';
import type { Workspace } from '../../workspace/workspace.js';

export type HeartbeatStatus = ReturnType<typeof heartbeatStatus>;

type Files = Pick<Workspace, 'steering' | 'beatingProcess' | 'state' | 'orElse' | 'settingsReading'>;
/** What the process that beats knows better than the files. */
type Owned = { ledger: Ledger; since: number };

/** No beat is looked for beyond this year. */
const HORIZON = Date.UTC(2999, 0);

/** The heartbeat does not beat while it can't read the steering, which may hold a pause. */
const UNREADABLE_STEERING = {
  pause: { reason: 'Beats are held until state/evolve/steering.json can be read. Mend its permissions, or remove it.' },
};

/** Works from any shell, with opencode running or not. */
export function storedHeartbeatStatus(files: Files): HeartbeatStatus {
  return heartbeatStatus(files);
}

export function isHeartbeatRunning({ beatingProcess }: Pick<Workspace, 'beatingProcess'>): boolean {
  return beatingProcess.isRunning();
}

export function readTiming(files: Files, owned?: Owned): Timing {
  const ledger = owned?.ledger ?? toLedger(files.orElse('read the state', () => files.state.read(), {}));
  return {
    plan: toPlan(settingsInForce(files, owned)),
    steering: files.orElse('read the steering', () => files.steering.read(), UNREADABLE_STEERING),
    ledger: { ...ledger, waitFrom: ledger.waitFrom ?? Date.now() },
    since: owned?.since ?? 0,
  };
}

/** The environment of the process that beats may override the settings file, and that of any other process does not count. */
export function settingsInForce(files: Files, owned?: Owned): SettingsReading {
  const read = (): SettingsReading | undefined => files.beatingProcess.settingsReading();
  return (
    (owned ? undefined : files.orElse('read the settings of the process that beats', read, undefined)) ??
    files.settingsReading()
  );
}

export function heartbeatStatus(files: Files, owned?: Owned) {
  const timing = readTiming(files, owned);
  const { plan, ledger, steering } = timing;
  const { heartbeatSafe, problems } = settingsInForce(files, owned);
  const now = Date.now();
  const time = (instant: number): string => isoTime(instant, plan.timezone);
  const running = owned !== undefined || files.orElse('read the locks', () => isHeartbeatRunning(files), false);
  const due = plan.on ? nextDue(timing) : Infinity;
  const start = startOf(timing, due, now);
  const next = Number.isFinite(start) ? time(start) : null;
  const paced = pacedPlan(plan, steering, now);
  const wakes = (steering.wakes ?? []).map(({ at, note }) => ({ at: time(at), note }));
  const { until } = steering.pause ?? {};
  const day = dayOf(plan, now);
  return {
    on: plan.on,
    problems: heartbeatSafe ? undefined : problems,
    running,
    next,
    held: heldBy(timing, due, now) ?? (running ? null : NOTHING_RUNS),
    paused: isPaused(steering, now) ? { until: until ? time(until) : null } : null,
    enabled: plan.on && !steering.off && !isPaused(steering, now),
    every_secs: paced.cron || !plan.on ? null : paced.interval / 1000,
    source: steering.every || steering.off ? ('agent' as const) : ('settings' as const),
    next_run_at: next,
    last_run_at: ledger.lastBeat === null ? null : time(ledger.lastBeat),
    runs: ledger.beats,
    wake: wakes[0] ?? null,
    wakes,
    hours: plan.hours,
    cleanup: plan.policy,
    beats: { sinceCleanup: ledger.count, threshold: plan.maxCount },
    tokens: { sinceCleanup: ledger.tokens, threshold: plan.maxTokens },
    context: {
      tokens: ledger.context ?? null,
      threshold: contextLimit(plan, ledger.window),
      window: ledger.window ?? null,
    },
    today: {
      tokens: tokensOn(day, ledger),
      budget: plan.budget,
      cost: costOn(day, ledger),
      costBudget: plan.costBudget ?? null,
    },
    failuresInARow: ledger.failures,
    recent: ledger.recent.map(({ ended, ...beat }) => ({
      ...beat,
      time: time(beat.time),
      started_at: time(beat.time),
      ended_at: ended === undefined ? null : time(ended),
      ok: beat.outcome === 'ok',
    })),
  };
}

export const NOTHING_RUNS =
  'No opencode is running that beats for this workspace. Start `opencode`, or `opencode-evolve serve` to run it with no terminal.';

/** Names the pause, the budget or the hours, if one of them would hold back a beat at that time. */
export function obstacleAt({ plan, steering, ledger }: Timing, at: number): string | undefined {
  const { until, reason } = steering.pause ?? {};
  if (isPaused(steering, at))
    return (
      reason ?? `The heartbeat is paused until ${until ? isoTime(until, plan.timezone) : '`opencode-evolve resume`'}.`
    );
  const spent = spentBudget(plan, ledger, at);
  if (spent) return `Today's ${spent}.`;
  return isWithinHours(plan, at) ? undefined : `Beats start only within heartbeat_hours, ${plan.hours}.`;
}

function heldBy(timing: Timing, due: number, now: number): string | undefined {
  const { plan, steering, ledger } = timing;
  if (plan.broken) return 'The heartbeat is off until a wrong setting is fixed.';
  if (!plan.on) return 'The heartbeat is off: heartbeat_ms is 0.';
  if (isPaused(steering, now)) return obstacleAt(timing, now);
  if (due > HORIZON)
    return steering.off
      ? 'The agent has turned the beats off. `opencode-evolve resume` turns them on.'
      : 'The schedule has no further date.';
  const obstacle = obstacleAt(timing, Math.max(due, now));
  if (obstacle) return obstacle;
  if (due > now) return effectOfFailure(timing, due);
  const last = ledger.recent.at(-1);
  return last?.reason === 'a session is busy' && last.time >= (ledger.waitFrom ?? 0) ? 'A session is busy.' : undefined;
}

/** Says how a failed beat has moved the next one. A long interval, such as a day, is not made longer. */
function effectOfFailure(timing: Timing, due: number): string | undefined {
  const { ledger } = timing;
  const dueWith = (changes: Partial<Ledger>): number => nextDue({ ...timing, ledger: { ...ledger, ...changes } });
  if (due > dueWith({ notBefore: undefined })) return 'The provider has asked for this wait.';
  return due > dueWith({ failures: 0 }) ? 'The wait is longer, since the last beat failed.' : undefined;
}

/** When a beat that is `due` can start, after the pause, the hours and the budget. */
function startOf(timing: Timing, due: number, now: number): number {
  const { plan, steering, ledger } = timing;
  const from = isPaused(steering, now) ? Math.max(due, steering.pause?.until ?? Infinity) : due;
  if (from > HORIZON) return Infinity;
  if (isWithinHours(plan, Math.max(from, now)) && !spentBudget(plan, ledger, Math.max(from, now))) return from;
  let at = Math.max(from, now);
  // A day's budget lasts until midnight. Summer time may move either boundary, so each is looked at again.
  for (let round = 0; round < 6; round++) {
    if (spentBudget(plan, ledger, at)) at = nextTimeOfDay(plan, at, '00:00');
    else if (!isWithinHours(plan, at)) at = nextTimeOfDay(plan, at, plan.hours?.slice(0, 5) ?? '');
  }
  return at;
}

function nextTimeOfDay(plan: Timing['plan'], after: number, time: string): number {
  const [hour, minute] = time.split(':').map((part) => Number.parseInt(part, 10));
  return nextAfter({ ...plan, cron: `${minute} ${hour} * * *` })(after);
}
