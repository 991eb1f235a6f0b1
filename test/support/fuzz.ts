import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { expect } from 'vitest';
import { samplesOf } from './samples.js';

/**
 * At the sizes that are tried, a reader whose time is in proportion to the size needs well under a second, and one that
 * is quadratic needs minutes. So this limit tells them apart on any machine, and measures nothing. It also ends a
 * regular expression that runs on, which a test's own timeout could not.
 */
const HANG = 20_000;

/** Reads a text, which may be refused only with an error that `isRefusal` takes for one of ours. */
export function survives({ read, isRefusal = (error) => error.name === 'Error' }, text) {
  try {
    runInNewContext('run()', { run: () => read(text) }, { timeout: HANG });
  } catch (error) {
    const shown = `${JSON.stringify(text.slice(0, 80))}, of ${text.length} characters: ${error.message.slice(0, 200)}`;
    expect(error.code === undefined && isRefusal(error) && !/call stack/.test(error.message), shown).toBe(true);
  }
}

/** A text of the reader's largest size, in which `unit` comes again and again. */
export const pumped = ({ size }, [before, unit, after = '']) =>
  before + unit.repeat(Math.floor((size - before.length - after.length) / Buffer.byteLength(unit))) + after;

const rowOf = (pieces, limits) => fc.array(fc.constantFrom(...pieces), limits).map((row) => row.join(''));

/** Tries seeded rows of a reader's `pieces`: many short ones, and some of its largest size. */
export function fuzz(reader, { short, long }) {
  const { pieces, frame = (text) => text } = reader;
  const seed = Number(process.env.EVOLVE_TEST_SEED ?? 35);
  const tryAll = (texts, count) => {
    for (const text of fc.sample(texts, { seed, numRuns: samplesOf(count) })) survives(reader, frame(text));
  };
  tryAll(rowOf(pieces, { maxLength: 14, size: 'max' }), short);
  const few = (minLength) => rowOf(pieces, { minLength, maxLength: 3 });
  tryAll(
    fc.tuple(few(0), few(1), few(0)).map((parts) => pumped(reader, parts)),
    long,
  );
}
