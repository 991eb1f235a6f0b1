import fc from 'fast-check';
import { createMachine } from 'xstate';

const WORDS = 'waits for the host and then asks each hook whether heartbeat_cleanup_context still allows it'.split(' ');

/** A seeded chart of `size` states in one group, with long names, wide branches, and ways back and out. */
export function madeUpChart(seed, size) {
  const numbers = fc.sample(fc.noBias(fc.nat(9999)), { seed, numRuns: size * 30 });
  const below = (most) => numbers.pop() % most;
  const names = Array.from(
    { length: size },
    (_, index) => `${['asking', 'recoveringSummary', 'held'][index % 3]}${index}`,
  );
  const states = Object.fromEntries(
    names.map((name) => [name, { description: WORDS.slice(below(9)).join(' '), on: { 'host.answered': [] } }]),
  );
  const lead = (from, target) =>
    states[from].on['host.answered'].push({ target, guard: `isOverTheDailyBudget${below(99)}` });
  for (const [index, name] of names.entries()) {
    if (index > 0) lead(names[below(4) === 0 ? 0 : Math.max(0, index - 1 - below(2))], name);
    if (below(2) === 0) lead(name, names[below(size)]);
    if (below(3) === 0) lead(name, '#ended');
  }
  return createMachine({
    id: `madeUp${seed}`,
    initial: 'working',
    states: {
      working: { initial: names[0], states, on: { close: 'ended', restart: `.${names[1]}` } },
      ended: { id: 'ended', type: 'final' },
    },
  });
}
