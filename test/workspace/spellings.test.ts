import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { readSettings } from '../../src/workspace/settings/read-settings.js';
import { folderWith, PACKAGE, readJson, scratchFolder } from '../support/scratch.js';

const editor = z.fromJSONSchema(readJson(PACKAGE, 'dist/evolve.schema.json'));
const empty = scratchFolder();
const inVariable = (field, text) => readSettings(empty, { [`EVOLVE_${field.toUpperCase()}`]: text });
const inFile = (field, text) => readSettings(folderWith({ 'config/evolve.jsonc': { [field]: text } }), {});

/** For each field: the texts that mean each value, and those that are refused with each message. */
const CASES = {
  heartbeat_ms: [
    [
      1_800_000,
      '30m',
      '30 min',
      ' 30 Minutes ',
      '0.5h',
      '.5h',
      '0,5 h',
      '1800s',
      '1,800,000',
      '1 800 000ms',
      'PT30M',
      '18e5',
    ],
    [5_400_000, '1h30m', '1H30M', '1h 30m', '1 hour, 30 minutes', '1 hr and 30 mins', '1.5 hours', '01:30:00'],
    [90_000_500, '1d1h500ms', 'P1DT1H0.5S'],
    [3_960_000, '1.1h'],
    [1_209_600_000, '2w', '14 days'],
    [0, '0', '0m'],
    [-1, '-1'],
    [/minutes, months or millions/, '1M', '30 M'],
    [/hours and minutes, or minutes and seconds/, '1:30'],
    [/no unit/, '1h30'],
    [/Give days/, '1 month', '2y'],
    [/dot before three digits/, '1.000', '1.500s'],
    [/expected a time/, 'm', '30x', '30m!', '-5m', '1h-2h', '5 5m', 'P', '9'.repeat(100)],
  ],
  hook_timeout: [
    [30_000, '30s', '30000'],
    [/above 0/, '0s', '-1'],
  ],
  heartbeat_daily_tokens: [
    [
      200_000,
      '200k',
      '200 K',
      '200,000',
      '200 000',
      '200\u202f000',
      '200_000',
      "200'000",
      '0.2M',
      '200k tokens',
      '2e5',
    ],
    [1_100_000, '1.1M', '1,1m', '1.1 million', '1.100.000', '1,100,000 tokens', '1,100k'],
    [/dot before three digits/, '200.000', '1.500k'],
    [/whole number/, '1.5', '20,00001', '0', '0k', '-5', '200kb', '1,00,0', 'lots'],
  ],
  heartbeat_daily_cost: [
    [2.5, '2.5', '2,50', '$2.50', '2.50$', '2.5 USD', 'usd 2.5'],
    [0.125, '0.125', '0,125'],
    [1000.5, '$1,000.50', '1.000,50'],
    [/No currency is converted/, '€5', '5 EUR'],
    [/above 0/, '$0', '$', '5k'],
  ],
  heartbeat_cleanup_context: [
    [100_000, '100k'],
    ['62.5%', '62.5%', '62,5 %', '62.5 percent'],
    [/"1%" to "100%"/, '0%', '101%'],
  ],
  heartbeat_hours: [
    ['08:00-22:00', '8-22', '08-22', '8:00 – 22:00', '8 to 22', '8h-22h', '0800-2200', '8am-10pm', '8am-22', '8..22'],
    ['09:30-17:00', '9:30am-5pm', '9:30 AM - 5 PM', '9.30 a.m. to 5 p.m.', '9h30-17h', '9:30a-5p'],
    ['22:00-06:00', '22-6', '10pm-6am'],
    ['09:00-05:00', '9:00-5:00', '09-05'],
    ['00:00-12:00', '12am-12pm', 'midnight-noon', '0-12', '24-12'],
    ['08:00-12:00', '8-12'],
    ['00:00-24:00', '0-24'],
    [/afternoon or the next morning/, '9-5', '8-8', '12-6', '9:30-5', '11 to 10'],
    [/Give both/, '8-10pm', '9am-5'],
    [/two different times/, '8', '8-25', '13pm-2pm', '8:60-9:00', '8-12,14-18'],
  ],
};

describe.each(Object.entries(CASES))('%s', (field, cases) => {
  const each = (wanted) =>
    cases.filter(([meaning]) => wanted(meaning)).flatMap(([meaning, ...texts]) => texts.map((text) => [text, meaning]));

  test.each(each((meaning) => !(meaning instanceof RegExp)))('%j is %j', (text, value) => {
    for (const { settings, problems } of [inFile(field, text), inVariable(field, text)])
      expect([settings[field], problems]).toEqual([value, []]);
    expect(editor.safeParse({ [field]: text }).success).toBe(true);
  });

  test.each(each((meaning) => meaning instanceof RegExp))('%j is refused with %s', (text, cause) => {
    for (const { problems } of [inFile(field, text), inVariable(field, text)])
      expect(problems).toEqual([expect.stringMatching(cause)]);
    expect(editor.safeParse({ [field]: text }).success).toBe(false);
  });
});

test('any two times of day are read alike on either clock', () => {
  const time = fc.record({ hour: fc.nat(23), minute: fc.constantFrom('00', '05', '30') });
  const on12 = ({ hour, minute }) =>
    `${hour % 12 || 12}${minute === '00' ? '' : `:${minute}`}${hour < 12 ? 'am' : 'pm'}`;
  const on24 = ({ hour, minute }) => `${String(hour).padStart(2, '0')}:${minute}`;
  fc.assert(
    fc.property(time, time, (from, to) => {
      const wanted = on24(from) === on24(to) ? null : `${on24(from)}-${on24(to)}`;
      for (const write of [on12, on24])
        expect(inVariable('heartbeat_hours', `${write(from)}-${write(to)}`).settings.heartbeat_hours).toBe(wanted);
    }),
  );
});
