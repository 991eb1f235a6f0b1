import { type History, type Message, sum } from './history.js';
import type { Profile } from './profile.js';

/** The size of the request for a summary, and the history that follows it. */
export interface Compaction {
  asked: number;
  after: History;
}

/** What a provider's format adds to the text of a message. */
const FRAMING = { message: 8, answer: 8, step: 40 };
/** The host's instruction, and what it adds when there is an earlier summary to bring up to date. */
const INSTRUCTION = 560;
const UPDATE = 220;
/** The room that OpenCode 2 leaves for a summary. It leaves less for a model with a lower limit on output, which is not on record. */
const KEPT_FREE = 16_000;

/** Models how opencode compacts under its default settings. test/e2e/forecast.test.ts checks it against both majors. */
export function compact(profile: Profile, history: History): Compaction {
  const { asked, after } = profile.major === 1 ? onVersion1(profile, history) : onVersion2(profile, history);
  const { output, moreAsked, moreKept } = profile.summary;
  const instruction = INSTRUCTION + (history.summary > FRAMING.message ? UPDATE : 0);
  return {
    asked: Math.max(asked + instruction + moreAsked, 0),
    after: { ...after, summary: after.summary + output + moreKept },
  };
}

/** The size at which opencode compacts by itself, estimated from the model's window. */
export function compactsAt(major: 1 | 2, window: number): number {
  if (major === 1) return window - Math.min(32_000, window / 4);
  return window - Math.max(window * 0.15, window >= 32_000 ? 16_000 : 0);
}

/** opencode 1 keeps the last messages that fit in a budget, unless all do. It has the others summarised as text, with no tools. */
function onVersion1({ compactsAt }: Profile, { summary, messages }: History): Compaction {
  const budget = Number.isFinite(compactsAt) ? Math.min(Math.max(compactsAt / 4, 2000), 15_000) : 2000;
  const start = tailStart(messages, budget, ({ kind, size }) => size + FRAMING[kind] * 0.8) || messages.length;
  return {
    asked: summary + sum(messages.slice(0, start), asText(510)),
    after: { summary: 20, messages: messages.slice(start) },
  };
}

/**
 * OpenCode 2 keeps, as text, the last beats that fill a budget, and at least one. It asks for the summary with the first
 * of these that fits: the whole request again, that request without the kept beats, or the older beats as text with no tools.
 */
function onVersion2({ fixed, window = 0, compactsAt }: Profile, { summary, messages }: History): Compaction {
  const text = asText(330);
  const reach = tailStart(messages, 15_000, text);
  const first = messages.findLastIndex(({ kind }, index) => kind === 'message' && index <= reach);
  const start = first > 0 ? first : messages.findLastIndex(({ kind }) => kind === 'message');
  const older = messages.slice(0, Math.max(start, 0));
  // Where a hook has replaced opencode's system prompt, this request has it back. That adds 0 to 2,300 tokens.
  const requestWith = (sent: Message[]) => fixed + 1200 + summary + sum(sent, ({ size }) => size);
  const room = Math.max(compactsAt, window - KEPT_FREE) - INSTRUCTION - UPDATE;
  return {
    asked: [messages, older].map(requestWith).find((size) => size <= room) ?? summary + sum(older, text),
    after: { summary: 70 + sum(messages.slice(older.length), text), messages: [] },
  };
}

/** The size of a message in a transcript, where a tool's result is cut short. */
function asText(longestStep: number): (message: Message) => number {
  return ({ kind, size }) => {
    const text = Math.max(size - FRAMING[kind] * 0.7, 1);
    return kind === 'step' ? Math.min(text, longestStep) : text;
  };
}

/** Where the longest tail that fits in `budget` starts. */
function tailStart(messages: Message[], budget: number, measure: (message: Message) => number): number {
  let left = budget;
  return (
    messages.findLastIndex((message) => {
      left -= measure(message);
      return left < 0;
    }) + 1
  );
}
