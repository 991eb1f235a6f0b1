import { growthOf, type Profile } from './profile.js';

/** A `step` is a response that calls tools, with their results. */
export interface Message {
  kind: 'message' | 'step' | 'answer';
  size: number;
}

/** What a session adds to the fixed part of a request. */
export interface History {
  /** The last summary, with whatever the host has folded into it. */
  summary: number;
  messages: Message[];
}

export const NO_HISTORY: History = { summary: 0, messages: [] };

export function sum<Item>(items: Item[], value: (item: Item) => number): number {
  return items.reduce((total, item) => total + value(item), 0);
}

export function sizeOf({ summary, messages }: History): number {
  return summary + sum(messages, ({ size }) => size);
}

/** How many responses the nth beat has. These are whole numbers whose mean is the profile's. */
export function responsesOf({ responses }: Profile, beat: number): number {
  return Math.round((beat + 1) * responses) - Math.round(beat * responses);
}

/** Builds a history of `size` tokens from as many average beats as fit. The remainder counts as a summary. */
export function historyOf(profile: Profile, size: number, mostBeats = Number.POSITIVE_INFINITY): History {
  const beats = Math.min(Math.floor(size / Math.max(growthOf(profile), 1) + 0.01), mostBeats, 20_000);
  const messages = Array.from({ length: beats }, (_, beat): Message[] => [
    { kind: 'message', size: profile.message },
    ...Array<Message>(responsesOf(profile, beat) - 1).fill({ kind: 'step', size: profile.step }),
    { kind: 'answer', size: profile.answer },
  ]).flat();
  return { summary: size - sum(messages, (message) => message.size), messages };
}
