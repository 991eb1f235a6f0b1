import { randomUUID } from 'node:crypto';
import { grantedWake, leastGap, type Timing } from '../../machines/heartbeat/pace.js';
import type { Wake } from '../../machines/heartbeat/steering.js';
import { idsOf, without } from '../../machines/heartbeat/steering.js';
import { whyBeatWaits } from '../../machines/heartbeat/waiting.js';
import { isoTime } from '../../support/local-time.js';
import { ownerCommand } from '../../support/owner-command.js';
import { readTime } from '../../support/spellings/time.js';
import { oneLine } from '../../support/strings.js';
import type { Services } from '../services.js';
import { describeWait, isHeartbeatRunning, NOTHING_RUNS, readTiming } from './heartbeat-status.js';

export const MOST_WAKES = 20;

/** Stores the agent's pace, and says what was granted. */
export async function setPace(services: Services, wish: { every?: number; enabled?: boolean }): Promise<string> {
  const { heartbeat, workspace } = services;
  const { plan, steering: before } = timingOf(services);
  refuseIfOff(timingOf(services));
  const least = leastGap(plan, Date.now());
  const off = wish.every === 0 || wish.enabled === false;
  const every = wish.every ? Math.max(wish.every, least) : undefined;
  await heartbeat.steer((steering) => ({ ...steering, every: every ?? steering.every, off: off || undefined }));
  const pace = timingOf(services).steering.every;
  const granted = pace
    ? `Beats come every ${inSeconds(Math.max(pace, least))}.`
    : "Beats come at the pace of the owner's settings.";
  if (off !== Boolean(before.off) || pace !== before.every)
    await services.background.track(
      'add to the history',
      workspace.history.addPace(off ? 'Regular beats are off.' : granted),
    );
  if (off && !before.off)
    workspace.log.alert(`The agent has turned the regular beats off. ${ownerCommand('resume')} turns them on again.`, {
      topic: 'beats off',
      instance: String(Date.now()),
    });
  if (off) return 'Regular beats are off, until you set enabled to true or the owner resumes them. Wakes still come.';

  const limit = wish.every && wish.every < least ? 'The owner allows none closer together (heartbeat_min_ms).' : '';
  return [granted, limit, caveat(services, Date.now())].filter(Boolean).join(' ');
}

/** Stores a wake unless it is waiting already, and says when it will come. */
export async function setWake(services: Services, wish: { at: number; note: string }): Promise<string> {
  const { heartbeat } = services;
  const before = timingOf(services);
  refuseIfOff(before);
  const others = before.steering.wakes?.filter((wake) => !isSameWake(wake, wish));
  const granted = grantedWake({ ...before, steering: { ...before.steering, wakes: others } }, wish.at);
  await heartbeat.steer((steering) => {
    const { wakes = [] } = steering;
    if (wakes.some((wake) => isSameWake(wake, wish))) return steering;
    if (wakes.length >= MOST_WAKES) throw new Error(`${MOST_WAKES} wakes are waiting already, which is the most.`);
    return { ...steering, wakes: [...wakes, { id: randomUUID(), ...wish }].sort((a, b) => a.at - b.at) };
  });
  const least = inSeconds(leastGap(before.plan, Date.now()));
  const limit =
    granted - wish.at >= 1000 ? `That is later than asked: beats must be ${least} apart (heartbeat_min_ms).` : '';
  const time = isoTime(granted, before.plan.timezone);
  return [`A beat with your note is due at ${time}.`, limit, caveat(services, granted)].filter(Boolean).join(' ');
}

/** Removes the wakes that have this note, or this time as `evolve_heartbeat_status` shows it. */
export async function cancelWake(services: Services, { at, note }: { at?: string; note?: string }): Promise<string> {
  const { plan, steering } = timingOf(services);
  const { wakes = [] } = steering;
  const describe = (list: Wake[]): string =>
    list.map((wake) => `${isoTime(wake.at, plan.timezone)} ${JSON.stringify(oneLine(wake.note, 80))}`).join(', ');
  const withNote = wakes.filter((wake) => wake.note === note);
  const time = at === undefined || withNote.length === 1 ? undefined : readTime(at, Date.now(), plan.timezone);
  const meant =
    time === undefined
      ? withNote
      : (withNote.length > 0 ? withNote : wakes).filter((wake) => Math.abs(wake.at - time) < 1000);
  if (meant.length === 0)
    throw new Error(`No wake has that time or note. The wakes are: ${describe(wakes) || 'none'}.`);
  await services.heartbeat.steer((now) => without(now, idsOf({ wakes: meant })));
  return `Cancelled: ${describe(meant)}.`;
}

export function timingOf({ workspace, heartbeat }: Services): Timing {
  return readTiming(workspace, heartbeat.owned());
}

/** A wait such as "20m" that is asked for twice gives two times some seconds apart, so the times need only be near. */
function isSameWake(wake: Wake, { at, note }: { at: number; note: string }): boolean {
  const nearness = Math.min((at - Date.now()) / 10, 60_000);
  return wake.note.trim() === note.trim() && Math.abs(wake.at - at) <= nearness;
}

function refuseIfOff({ plan }: Timing): void {
  if (plan.broken) throw new Error('Nothing was granted: the heartbeat is off until a wrong setting is fixed.');
  if (!plan.on) throw new Error('Nothing was granted: the owner has turned the heartbeat off.');
}

function caveat(services: Services, at: number): string {
  const timing = timingOf(services);
  const wait = whyBeatWaits({ ...timing, now: at, due: at }, ['paused', 'budget', 'hours']);
  const isRunning = services.heartbeat.owned() !== undefined || isHeartbeatRunning(services.workspace);
  const obstacle = wait ? describeWait(wait, timing) : !isRunning && NOTHING_RUNS;
  return obstacle ? `But it has to wait. ${obstacle}` : '';
}

function inSeconds(time: number): string {
  return `${time / 1000} seconds`;
}
