import type { Subject } from '../messages.js';

export type Tone = 'good' | 'warn' | 'bad' | 'plain';

const TONES: Record<string, Tone> = {
  ok: 'good',
  kept: 'good',
  validated: 'good',
  probation: 'good',
  overtime: 'good',
  proposed: 'plain',
  ended: 'plain',
  unchanged: 'plain',
  superseded: 'plain',
  unhandled: 'plain',
  skipped: 'plain',
  timeout: 'bad',
  crashed: 'bad',
  refused: 'bad',
  rolledBack: 'bad',
};

/** The colour of an outcome. One that is not known to be harmless is a warning. */
export function toneOf(outcome: string): Tone {
  return TONES[outcome] ?? (outcome.includes('failed') ? 'bad' : 'warn');
}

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

/** Writes a cost with no currency sign, since opencode names none. */
export function money(cost: number): string {
  return cost > 0 && cost < 0.01 ? cost.toPrecision(1) : cost.toFixed(2);
}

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

export function clock(time: number): string {
  return new Date(time).toLocaleTimeString('en-GB');
}

/** The time, with the day unless that is today. */
export function moment(time: number | string): string {
  const date = new Date(time);
  const day = date.toLocaleDateString('en-GB', { day: 'numeric', month: 'short' });
  return `${date.toDateString() === new Date().toDateString() ? '' : `${day} `}${clock(date.getTime())}`;
}
