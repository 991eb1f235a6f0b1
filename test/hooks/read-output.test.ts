import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { OutputError, readOutput } from '../../src/hooks/answers/read-output.js';
import { mergeResults, toResult } from '../../src/hooks/answers/result.js';
import { FORMS } from '../support/forms.js';
import { samplesOf } from '../support/samples.js';

const read = (text) => readOutput([Buffer.from(text)]);
const SEEDED = { seed: 7, numRuns: 300 };

describe('reading', () => {
  test.each(FORMS)('%s reads like the clean form', (_, save) => {
    const output = readOutput([save('{"a": "é}"}\nstarting up\n{\n  "b": [\n    {}\n  ]\n}{"c": 1}')]);
    expect(output).toEqual({ objects: [{ a: 'é}' }, { b: [{}] }, { c: 1 }], noise: ['starting up'] });
  });

  test.each([
    ["{}\n{'a': 1}", /line 2 .*\{'a': 1\}/],
    ['{}\n\n{"a": ', /line 3 .*never closed/],
    [`{"a": ${'['.repeat(100_000)}`, /nested more than 200/],
  ])('names the line of a broken object', (text, message) => {
    expect(() => read(text)).toThrow(message);
  });

  test('notes a legacy code page, and reads the rest', () => {
    const output = readOutput([Buffer.from('{"a": "caf\xe9"}', 'latin1')]);
    expect(output).toEqual({
      objects: [{ a: 'caf\uFFFD' }],
      noise: [expect.stringContaining('line 1 is not valid UTF-8')],
    });
  });

  test('gives the same objects however the bytes are cut', () => {
    const objects = fc.array(fc.dictionary(fc.string({ unit: 'grapheme' }), fc.jsonValue({ stringUnit: 'grapheme' })));
    const property = fc.property(objects, fc.array(fc.nat()), fc.constantFrom(0, 2), (printed, cuts, indent) => {
      const bytes = Buffer.from(printed.map((object) => JSON.stringify(object, null, indent)).join('\n'));
      const ends = [...cuts.map((cut) => cut % (bytes.length + 1)).sort((a, b) => a - b), bytes.length];
      const chunks = ends.map((end, index) => bytes.subarray(ends[index - 1] ?? 0, end));
      expect(JSON.stringify(readOutput(chunks).objects)).toBe(JSON.stringify(printed));
    });
    fc.assert(property, SEEDED);
  });

  test('throws nothing but its own error', () => {
    const pieces = [
      '{',
      '}',
      '[',
      ']',
      '"',
      '\\',
      ':',
      ',',
      '\n',
      '"system"',
      '"deny"',
      '"__proto__"',
      '1',
      'null',
      '{"tools":',
      '\0',
    ];
    const bytes = fc.oneof(
      fc.uint8Array(),
      fc.string({ unit: fc.constantFrom(...pieces) }).map((text) => Buffer.from(text)),
    );
    const property = fc.property(bytes, (chunk) => {
      try {
        return readOutput([chunk]).objects.every((object) => toResult('mutate_request', object));
      } catch (error) {
        return error instanceof OutputError;
      }
    });
    fc.assert(property, { ...SEEDED, numRuns: samplesOf(3000) });
  });
});

describe('results', () => {
  test('a lone string is a list of one, null is absent, and notifications means notify', () => {
    const object = { system: 'a', user: null, notify: ['x'], notifications: 'y', name: 5 };
    expect(toResult('heartbeat', object)).toEqual({ system: ['a'], notify: ['x', 'y'] });
  });

  test.each([
    ['mutate_request', { system: [1] }, '"system" must be a list of strings'],
    ['idle', { continue: true }, '"continue" must be a string'],
    ['tool_before', { args: [] }, '"args" must be an object'],
  ])('%s names a key of the wrong type', (stage, object, message) => {
    expect(() => toResult(stage, object)).toThrow(message);
  });

  test('merging keeps order, and changes none of its inputs', () => {
    const word = fc.string({ minLength: 1 });
    const property = fc.property(
      fc.array(fc.record({ system: fc.array(word), user: word }), { minLength: 1 }),
      (results) => {
        const expected = {
          system: results.flatMap(({ system }) => system),
          user: results.map(({ user }) => user).join('\n'),
        };
        expect([mergeResults(results), mergeResults(results)]).toEqual([expected, expected]);
      },
    );
    fc.assert(property, SEEDED);
  });
});

describe('terminal codes', () => {
  const DENY = '{"deny":"no"}';
  test.each([
    ['a title', `\x1b]0;title\x07${DENY}`],
    ['a title with a brace, ended by ST', `\x1b]2;{~}\x1b\\${DENY}`],
    ['a link to the folder', `\x1b]7;file://host/tmp\x07\x1b]133;A\x07${DENY}`],
    ['colours', `\x1b[0m\x1b[38;5;2m${DENY}\x1b[m`],
    ['tput sgr0 and a cursor mode', `\x1b(B\x1b[m\x1b[?1034h\x1b=${DENY}`],
    ["screen's title", `\x1bkname\x1b\\${DENY}`],
    ['a bell', `\x07${DENY}`],
    ['a coloured greeting', `\x1b[32m(venv)\x1b[0m${DENY}`],
    ['a progress line', `loading 99%\r\x1b[K${DENY}`],
    ['jq -C', '\x1b[1;39m{\n  \x1b[0m\x1b[34;1m"deny"\x1b[0m\x1b[1;39m: \x1b[0;32m"no"\x1b[0m\n\x1b[1;39m}\x1b[0m'],
  ])('an object is read after or among %s', (_, text) => {
    expect(read(text).objects).toEqual([{ deny: 'no' }]);
  });

  test('one that is escaped in a string stays', () => {
    expect(read('{"result": "\\u001b[1mbold"}').objects).toEqual([{ result: '\x1b[1mbold' }]);
  });
});
