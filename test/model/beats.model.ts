import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { CHOSEN_MAJORS, OPTIONS, startAgent } from './agent.js';
import { WINDOWS } from './llama-server.js';

/** A diary of so many lines, which differs from that of any other `number`. A line has about 25 tokens. */
const diary = (number, lines) =>
  Array.from({ length: lines }, (_, index) => number * 100 + index)
    .map(
      (day) => `- Walk ${day}: ${(day * 37) % 90} km, ${(day * 53) % 30} birds, ${(day * 71) % 20} oaks, ${day % 7}/7.`,
    )
    .join('\n');

/** Each of these notes fits the window alone, and two of them don't. */
const LONG_NOTE = OPTIONS.model ? 160 : 18;

describe.each(CHOSEN_MAJORS)('beats on opencode %i', (major) => {
  let agent;
  let diaries = 0;
  beforeAll(async () => {
    agent = await startAgent(major, 'beats', { window: WINDOWS.tiny });
  });
  afterAll(() => agent?.stop());

  async function beatOn(lines) {
    agent.reset({ 'notes/walks.md': diary(++diaries, lines) });
    return agent.beat();
  }

  test.each(['none', 'compact', 'new', 'archive'])('go on after the window overflows under %s', async (policy) => {
    // A threshold that was reached earlier would keep the window from overflowing.
    agent.configure({ heartbeat_cleanup: policy, heartbeat_cleanup_count: null, heartbeat_cleanup_context: null });
    const beats = [];
    // The server refuses a request, or opencode sees it coming and has the session summarised.
    const isRefusal = ({ status }) => status === 400;
    const hasOverflowed = () => beats.at(-1).requests?.some(isRefusal) || agent.ledger().recent.at(-1).usage?.summary;
    do beats.push(await beatOn(LONG_NOTE));
    while (!hasOverflowed() && beats.length < 6);
    expect(hasOverflowed()).toBeTruthy();

    agent.configure({ heartbeat_cleanup: policy, heartbeat_cleanup_count: 1, heartbeat_cleanup_context: null });
    // After three failures a fresh session is tried.
    const most = beats.length + 4;
    do beats.push(await beatOn(1));
    while (beats.at(-1).outcome !== 'ok' && beats.length < most);
    const story = beats.map(({ requests, cleanup, outcome, reason }) =>
      [cleanup, requests?.some(isRefusal) && 'refused', outcome, reason].filter(Boolean).join(', '),
    );
    agent.tell(`under ${policy}: ${story.join('; ')}`);
    expect(beats.at(-1).outcome).toBe('ok');
  });
});
