import { describe, expect, test } from 'vitest';
import { readDotEnv } from '../../src/hooks/confinement/environment.js';
import { readJob } from '../../src/workspace/jobs/job-text.js';
import { fuzz, pumped, survives } from '../support/fuzz.js';
import { READERS } from '../support/readers.js';
import { RUNS_ALL } from '../support/samples.js';
import { folderWith } from '../support/scratch.js';

const TIMES = RUNS_ALL ? 20 : 1;

describe.each(Object.entries(READERS))('the reader of %s', (_, reader) => {
  test(
    'neither crashes nor hangs on seeded texts',
    () => fuzz(reader, { short: 300 * TIMES, long: 8 * TIMES }),
    600_000,
  );

  test.each(reader.slow)('does not hang on %j and then %j again and again', (...parts) => {
    const { frame = (text) => text } = reader;
    survives(reader, frame(pumped(reader, parts)));
  });
});

test('a value with a long run of spaces is read whole', () => {
  const value = `a${' '.repeat(250_000)}b`;
  expect(readJob('a', `---\nwhen: hourly\nagent: ${value}  # mine\n---\nDo it.`, 'UTC').agent).toBe(value);
  expect(readDotEnv(folderWith({ '.env': `A=${value}  # mine` })).get('A')).toBe(value);
});
