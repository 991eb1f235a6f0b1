import type { Group } from './messages.js';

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
  'no change': 'plain',
  'change kept': 'plain',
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

/** A job's outcome as `opencode-evolve jobs` words it. */
export function jobOutcome(recorded: string): string {
  return recorded === 'skipped' ? 'no change' : recorded;
}

/** Whether an item of the timeline is more than routine. */
export function wentWrong({ outcome = 'ok', counts, denials, hadRefusal, cleanup }: Group): boolean {
  const endedBadly = ['warn', 'bad'].includes(toneOf(outcome));
  return endedBadly || counts.failed > 0 || Boolean(denials || hadRefusal || cleanup?.includes('failed'));
}
