import type { Part } from '../conversation.js';

/** Hashes of what the model has been doing, which are enough to see it repeat itself. */
export interface RecentSteps {
  /** This turn's latest steps: each is a response's calls and their results, or an error of the host's. */
  steps: number[];
  /** One hash of all the steps of this turn. */
  turn: number;
  /** `last` is the hash of the turn before, and `repeats` counts the turns in a row that had that hash. */
  last: number | null;
  repeats: number;
}

export const NO_STEPS: RecentSteps = { steps: [], turn: 0, last: null, repeats: 0 };

/**
 * A model that is stuck may cycle through a few calls, such as read, edit and test. Cycles up to this length are
 * noticed.
 */
const LONGEST_ROUND = 4;
const REMEMBERED_STEPS = 400;

export function withResponse(trail: RecentSteps, parts: Part[]): RecentSteps {
  const calls = parts.flatMap((part) => (part.type === 'tool' ? [[part.tool, part.state]] : []));
  // A response with no call counts by its text, since opencode goes on after an answer that was cut off.
  return withStep(trail, calls.length > 0 ? calls : parts.filter(({ type }) => type === 'text'));
}

export function withStep(trail: RecentSteps, step: unknown): RecentSteps {
  const digest = digestOf(JSON.stringify(step));
  return {
    ...trail,
    steps: [...trail.steps.slice(1 - REMEMBERED_STEPS), digest],
    turn: digestOf(`${trail.turn} ${digest}`),
  };
}

export function withTurnEnded({ turn, last, repeats }: RecentSteps): RecentSteps {
  return { steps: [], turn: 0, last: turn, repeats: turn === last ? repeats + 1 : 1 };
}

/** Whether the turn ends in the same step, or the same round of steps, `times` over. */
export function endsInRounds({ steps }: RecentSteps, times: number): boolean {
  return Array.from({ length: LONGEST_ROUND }, (_, index) => index + 1).some((length) => {
    const tail = steps.slice(-length * times);
    return tail.length === length * times && tail.every((step, index) => step === tail[index % length]);
  });
}

/** Hashes a text with FNV-1a. */
function digestOf(text: string): number {
  let hash = 0x811c9dc5;
  for (let index = 0; index < text.length; index++) hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  return hash;
}
