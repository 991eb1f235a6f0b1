import { counted } from '../../support/strings.js';
import type { HeartbeatFigures } from '../messages.js';
import { type Tone, toneOf } from '../outcomes.js';
import { ago } from './words.js';

export interface Health {
  tone: Tone;
  word: string;
  why: string;
}

/** The worst thing that is true of the heartbeat. It is healthy only if its last beat was `ok`. */
export function healthOf(figures: HeartbeatFigures): Health {
  const { on, enabled, next, heldBy, paused, misconfigured, failuresInARow, recent } = figures;
  if (misconfigured)
    return { tone: 'bad', word: 'Stopped', why: 'The settings are wrong. Run `opencode-evolve doctor`.' };
  if (paused) return { tone: 'warn', word: 'Paused', why: '`opencode-evolve resume` ends the pause.' };
  const last = recent.findLast(({ outcome }) => outcome !== 'put off');
  const lastly = last ? `Last beat ${last.outcome}, ${ago(last.time)}.` : 'No beat has run.';
  if (!on) return { tone: 'plain', word: 'Off', why: lastly };
  if (!enabled) return { tone: 'warn', word: 'Off', why: 'By the agent. `opencode-evolve resume` turns it on.' };
  if (!next) return { tone: 'warn', word: 'Off', why: 'The schedule has no further date.' };
  if (failuresInARow > 0)
    return { tone: 'bad', word: 'Failing', why: `${counted(failuresInARow, 'failure')} in a row. ${lastly}` };
  if (heldBy === 'budget') return { tone: 'warn', word: 'Out of budget', why: lastly };
  if (heldBy === 'reserve')
    return { tone: 'warn', word: 'Out of budget', why: `The rest is kept for the jobs. ${lastly}` };
  if (!last) return { tone: 'plain', word: 'Waiting', why: lastly };
  if (last.outcome === 'skipped')
    return { tone: 'plain', word: 'Skipping', why: `No hook had a message, ${ago(last.time)}.` };
  if (last.outcome !== 'ok') return { tone: toneOf(last.outcome), word: 'Needs a look', why: lastly };
  if (last.cleanup?.includes('failed')) return { tone: 'warn', word: 'Cleanup failed', why: lastly };
  return { tone: 'good', word: 'Healthy', why: lastly };
}
