import { costOn, type Ledger, tokensOn } from '../../machines/heartbeat/ledger.js';
import { nextDue, pacedPlan, type Timing } from '../../machines/heartbeat/pace.js';
import { contextLimit, dayOf } from '../../machines/heartbeat/schedule.js';
import { isPaused } from '../../machines/heartbeat/steering.js';
import { type BeatWaitCause, type Wait, whyBeatWaits } from '../../machines/heartbeat/waiting.js';
import type { Job } from '../../machines/job/job.js';
import { type Reserve, reserveFor } from '../../machines/job/reserve.js';
import { isoTime } from '../../support/local-time.js';
import { ownerCommand } from '../../support/owner-command.js';
import { describeInterval } from '../../support/spellings/describe-schedule.js';
import { JobFiles, type JobList } from '../../workspace/jobs/job-files.js';
import { toLedger } from '../../workspace/records/stored-ledger.js';
import { toPlan } from '../../workspace/settings/plan.js';
import type { SettingsReading } from '../../workspace/settings/read-settings.js';
import type { Workspace } from '../../workspace/workspace.js';
import { withRecords } from '../job/jobs.js';

export type HeartbeatStatus = ReturnType<typeof heartbeatStatus>;

/** What the process that beats knows better than the files. */
type Owned = { ledger: Ledger; since: number };

/** No beat is looked for beyond this year. */
const HORIZON = Date.UTC(2999, 0);

/** One wait can end in another, as a spent budget does at a midnight that is outside the hours. */
const MOST_WAITS = 8;

/** The heartbeat does not beat while it can't read the steering, which may hold a pause. */
const UNREADABLE_STEERING = {
  pause: { reason: 'Beats are held until state/evolve/steering.json can be read. Mend its permissions, or remove it.' },
};

/** Works from any shell, with opencode running or not. */
export async function readHeartbeatStatus(workspace: Workspace, owned?: Owned): Promise<HeartbeatStatus> {
  return heartbeatStatus(workspace, (await listJobs(workspace)).jobs, owned);
}

/** Lists the jobs by the settings of the process that runs them. */
export function listJobs(workspace: Workspace): Promise<JobList> {
  return new JobFiles(workspace.root, () => settingsInForce(workspace).settings).list();
}

export function isHeartbeatRunning(workspace: Workspace): boolean {
  return workspace.orElse('read the locks', () => workspace.beatingProcess.isRunning(), false);
}

export function readTiming(workspace: Workspace, owned?: Owned): Timing {
  const ledger = owned?.ledger ?? toLedger(workspace.orElse('read the state', () => workspace.state.read(), {}));
  return {
    plan: toPlan(settingsInForce(workspace, owned)),
    steering: workspace.orElse('read the steering', () => workspace.steering.read(), UNREADABLE_STEERING),
    ledger: { ...ledger, waitFrom: ledger.waitFrom ?? Date.now() },
    since: owned?.since ?? 0,
  };
}

/** The environment of the process that beats may override the settings file, and that of any other process does not count. */
export function settingsInForce(workspace: Workspace, owned?: Owned): SettingsReading {
  const read = (): SettingsReading | undefined => workspace.beatingProcess.settingsReading();
  return (
    (owned ? undefined : workspace.orElse('read the settings of the process that beats', read, undefined)) ??
    workspace.settingsReading()
  );
}

export function heartbeatStatus(workspace: Workspace, jobs: Job[], owned?: Owned) {
  const timing = readTiming(workspace, owned);
  const { plan, ledger, steering } = timing;
  const { heartbeatSafe, problems } = settingsInForce(workspace, owned);
  const now = Date.now();
  const time = (instant: number): string => isoTime(instant, plan.timezone);
  const running = owned !== undefined || isHeartbeatRunning(workspace);
  const reserve = reserveFor({ plan, ledger, now, jobs: () => withRecords(workspace, jobs) });
  const { start, wait } = nextBeat(timing, now, reserve);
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
    held: (wait && describeWait(wait, timing)) ?? (running ? null : NOTHING_RUNS),
    heldBy: wait && wait.cause !== 'notDue' ? wait.cause : null,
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

/** Says whether regular beats happen, and if not, why. `on` and `enabled` each tell only a part of that. */
export function describeHeartbeat(
  { on, enabled, paused, problems, every_secs, source }: HeartbeatStatus,
  cron?: string | null,
): string {
  if (problems) return 'the heartbeat is off, until a wrong setting is fixed';
  if (!on) return 'the heartbeat is off';
  if (paused) return `the heartbeat is paused${paused.until ? ` until ${paused.until}` : ''}, and so are the jobs`;
  if (!enabled) return 'the heartbeat is off, since the agent has turned the regular beats off';
  const pace =
    every_secs === null ? (cron ? `at "${cron}"` : 'by heartbeat_cron') : describeInterval(every_secs * 1000);
  return `the heartbeat is on, ${pace}${source === 'agent' ? ', as the agent has set it' : ''}`;
}

export const NOTHING_RUNS =
  'No opencode is running that beats for this workspace. Start `opencode`, or `opencode-evolve serve` to run it with no terminal.';

/**
 * Follows the waits that lie ahead, to the time at which the next beat can start. Of those it gives the first that is
 * more than a wait for the schedule, if there is one.
 */
function nextBeat(timing: Timing, now: number, reserve?: Reserve): { start: number; wait?: Wait<BeatWaitCause> } {
  const { plan, ledger } = timing;
  const due = plan.on ? nextDue(timing) : Infinity;
  // Only the process that beats knows which sessions are busy, and it has put that on record.
  const last = ledger.recent.at(-1);
  const wasBusy = last?.reason === 'a session is busy' && last.time >= (ledger.waitFrom ?? 0);
  const waits: Array<Wait<BeatWaitCause>> = [];
  let start = due;
  for (let at = now; waits.length < MOST_WAITS && at <= HORIZON; at = start) {
    const isToday = dayOf(plan, at) === dayOf(plan, now);
    const passing = { reserve: isToday ? reserve : undefined, ownBusy: wasBusy && at === now };
    const wait = whyBeatWaits({ ...timing, ...passing, now: at, due });
    if (wait) waits.push(wait);
    if (wait?.until === undefined) break;
    start = wait.until;
  }
  return { start: start > HORIZON ? Infinity : start, wait: waits.find(({ cause }) => cause !== 'notDue') ?? waits[0] };
}

/** Says in the owner's words why a beat waits. A wait for the schedule alone needs no words. */
export function describeWait({ cause, reason, until = 0 }: Wait<BeatWaitCause>, timing: Timing): string | undefined {
  const { plan, steering } = timing;
  switch (cause) {
    case 'wrongSetting':
      return 'The heartbeat is off until a wrong setting is fixed.';
    case 'off':
      return 'The heartbeat is off: heartbeat_ms is 0.';
    case 'paused': {
      const end = Number.isFinite(until) ? isoTime(until, plan.timezone) : ownerCommand('resume');
      return steering.pause?.reason ?? `The heartbeat is paused until ${end}.`;
    }
    case 'offByAgent':
      return `The agent has turned the beats off. ${ownerCommand('resume')} turns them on.`;
    case 'notDue':
      return until > HORIZON ? 'The schedule has no further date.' : effectOfFailure(timing, until);
    case 'hours':
      return `Beats start only within heartbeat_hours, ${plan.hours}.`;
    case 'budget':
      return `Today's ${reason}.`;
    default:
      return `${reason.charAt(0).toUpperCase()}${reason.slice(1)}.`;
  }
}

/** Says how a failed beat has moved the next one. A long interval, such as a day, is not made longer. */
function effectOfFailure(timing: Timing, due: number): string | undefined {
  const { ledger } = timing;
  const dueWith = (changes: Partial<Ledger>): number => nextDue({ ...timing, ledger: { ...ledger, ...changes } });
  if (due > dueWith({ notBefore: undefined })) return 'The provider has asked for this wait.';
  return due > dueWith({ failures: 0 }) ? 'The wait is longer, since the last beat failed.' : undefined;
}
