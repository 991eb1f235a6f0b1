import { localTime } from '../../support/local-time.js';
import { dollars } from '../../support/strings.js';
import type { Subject } from '../messages.js';

/** Writes `rolledBack` as `rolled back`. */
export function spaced(key: string): string {
  return key.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);
}

export function nameOf({ session, file, job }: Subject): string | undefined {
  return session ? `${session.agent || 'a session'} in ${session.folder}, ${moment(session.started)}` : (file ?? job);
}

export function marksOf({ session, job }: Subject): string[] {
  const marks = (['heartbeat', 'subagent'] as const).filter((mark) => session?.[mark]);
  return session && job ? [`job ${job}`, ...marks] : marks;
}

export const short = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 }).format;

export function lasting(milliseconds: number): string {
  if (milliseconds < 1000) return `${Math.round(milliseconds)} ms`;
  return milliseconds < 10_000 ? `${(milliseconds / 1000).toFixed(1)} s` : roughly(milliseconds);
}

export function roughly(milliseconds: number): string {
  const seconds = Math.max(0, Math.round(milliseconds / 1000));
  if (seconds < 120) return `${seconds} s`;
  if (seconds < 7200) return `${Math.round(seconds / 60)} min`;
  return seconds < 172_800 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86_400)} days`;
}

export function ago(time: number | string): string {
  return `${roughly(Date.now() - new Date(time).getTime())} ago`;
}

let zone: string | null = null;

/** Has all times written in the owner's zone, or in UTC if this browser does not know that. Gives the zone's name. */
export function useZone(name: string): string {
  try {
    localTime(0, name);
    zone = name;
  } catch {
    zone = 'UTC';
  }
  return zone;
}

export function clock(time: number): string {
  return localTime(time, zone).time;
}

/** The time, with the day unless that is today. */
export function moment(time: number | string): string {
  const { date, time: shown } = localTime(new Date(time).getTime(), zone);
  if (date === localTime(Date.now(), zone).date) return shown;
  const day = new Date(date).toLocaleDateString('en-GB', {
    weekday: 'short',
    day: 'numeric',
    month: 'short',
    timeZone: 'UTC',
  });
  return `${day} ${shown}`;
}

/** Changes whenever `moment` would write the same time differently. */
export function dayAndZone(): string {
  return `${localTime(Date.now(), zone).date} ${zone}`;
}

export function pausedUntil(end: string | null | undefined): string {
  return `Paused until ${end ? moment(end) : '`opencode-evolve resume`'}.`;
}

/** What a beat or a job has used. */
export function spent({ tokens, cost }: { tokens?: number; cost?: number }): string[] {
  return [...(tokens ? [`${short(tokens)} tokens`] : []), ...(cost ? [dollars(cost)] : [])];
}
