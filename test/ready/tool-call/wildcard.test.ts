import fc from 'fast-check';
import { expect, test } from 'vitest';
import { matches } from '../../../src/support/wildcard.js';

test('a wildcard fits what the regular expression for it fits', () => {
  const textOf = (letters) => fc.string({ unit: fc.constantFrom(...letters), maxLength: 7 });
  const property = fc.property(textOf('ab *?'), textOf('ab *\n'), (pattern, text) => {
    const source = pattern
      .replaceAll('*', '.*')
      .replaceAll('?', '.')
      .replace(/ \.\*$/, '( .*)?');
    expect(matches(pattern, text)).toBe(new RegExp(`^${source}$`, 's').test(text));
  });
  fc.assert(property, { numRuns: 3000 });
});

test('many stars do not hang it', () => {
  expect(matches(`${'*a'.repeat(30)}b`, 'a'.repeat(100_000))).toBe(false);
});
