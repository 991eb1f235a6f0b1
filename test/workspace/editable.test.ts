import { existsSync, lstatSync, readdirSync, realpathSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { execaSync } from 'execa';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { findEditable, findEditableByPath } from '../../src/workspace/editable/editable.js';
import { copyWorkspace } from '../../src/workspace/editable/scratch-copy.js';
import { overwritten, readLines, replaced } from '../../src/workspace/editable/text-changes.js';
import { FORMS } from '../support/forms.js';
import { samplesOf } from '../support/samples.js';
import { folderWith, read, scratchFolder } from '../support/scratch.js';

const prompt = { kind: 'prompt', file: 'prompts/a.md' };

test('no filename reaches outside its folder', () => {
  const root = folderWith({ 'hooks/a': '', 'hooks/sub/a': '', 'prompts/a': '', 'tests/a': '', a: '' });
  symlinkSync('../a', join(root, 'prompts/out'));
  const pieces = ['a', 'out', 'sub', '..', '.', '/', '\\', '\0', ' ', '%2f', 'hooks', 'prompts', 'tests', root];
  const name = fc.oneof(fc.string({ unit: fc.constantFrom(...pieces), maxLength: 5 }), fc.string({ unit: 'binary' }));
  let found = 0;
  const property = fc.property(name, fc.constantFrom('hook', 'prompt'), fc.boolean(), (given, kind, byPath) => {
    let target;
    try {
      target = byPath ? findEditableByPath(root, `${kind}s/${given}`) : findEditable(root, kind, given);
    } catch (error) {
      return expect(error.message).toMatch(/not a bare filename|There is no|symlink|is not a/) && true;
    }
    found++;
    return dirname(realpathSync(target.path)) === join(root, `${kind}s`) && target.name === 'a';
  });
  fc.assert(property, { seed: 3, numRuns: samplesOf(3000) });
  expect(found).toBeGreaterThan(0);
});

describe('changing text', () => {
  test.each(FORMS)('a prompt in %s keeps its form', (_, save) => {
    const before = save('un\ndeux\ntrois é\n');
    expect(replaced(prompt, before, { oldString: 'un\ndeux', newString: '$&\n$1' })).toEqual(save('$&\n$1\ntrois é\n'));
    expect(overwritten(prompt, before, 'a\nb')).toEqual(save('a\nb'));
    expect(readLines(prompt, before, 3, 1)).toBe('trois é');
  });

  test('mixed line ends stay as they are', () => {
    const after = replaced(prompt, Buffer.from('a\r\nx\nb\r\nx\n'), {
      oldString: 'x',
      newString: 'y',
      replaceAll: true,
    });
    expect(String(after)).toBe('a\r\ny\nb\r\ny\n');
  });

  test('a legacy code page is not edited, since that would spoil its accents', () => {
    expect(() => replaced(prompt, Buffer.from('a \xe9', 'latin1'), { oldString: 'a', newString: 'b' })).toThrow(
      'not valid UTF-8',
    );
  });

  test.each([
    [10, 5000],
    [1000, 200],
  ])('reading on from each note gives every line once, within what the host shows (%i wide)', (width, count) => {
    const lines = Array.from({ length: count }, (_, n) => String(n).padEnd(width, '.'));
    const seen = [];
    for (let offset = 1; offset; ) {
      const text = readLines(prompt, Buffer.from(lines.join('\n')), offset, 2000);
      expect(text.split('\n').length <= 2000 && text.length < 50_000).toBe(true);
      offset = Number(/offset (\d+)]$/.exec(text)?.[1]);
      seen.push(...text.split('\n').slice(0, offset ? -1 : undefined));
    }
    expect(seen).toEqual(lines);
  });
});

test('nothing written in a scratch copy reaches a real file', async () => {
  const outside = folderWith({ file: 'real', 'folder/file': 'real' });
  const root = folderWith({
    'notes/a': 'real',
    '.git/HEAD': '',
    'lib/.git/HEAD': '',
    'state/evolve/log.jsonl': '',
    'state/evolve.json': '{}',
  });
  const links = {
    relative: 'notes/a',
    absolute: join(root, 'notes/a'),
    out: join(outside, 'file'),
    tree: join(outside, 'folder'),
    self: root,
  };
  for (const [name, target] of Object.entries({ ...links, broken: join(outside, 'new'), program: process.execPath }))
    symlinkSync(target, join(root, name));
  symlinkSync(join(outside, 'folder'), join(outside, 'folder/cycle'));
  execaSync('mkfifo', [join(root, 'pipe')]);

  const scratch = scratchFolder();
  await copyWorkspace(root, scratch);
  expect(
    ['.git', 'lib/.git', 'state/evolve', 'pipe', 'state/evolve.json'].map((path) => existsSync(join(scratch, path))),
  ).toEqual([false, false, false, false, true]);
  expect(lstatSync(join(scratch, 'program')).isSymbolicLink()).toBe(true);
  const paths = ['relative', 'absolute', 'out', 'tree/file', 'tree/cycle/file', 'self/notes/a'];
  expect(paths.map((path) => read(scratch, path))).toEqual(paths.map(() => 'real'));
  for (const path of [...paths, 'broken']) writeFileSync(join(scratch, path), 'changed');
  expect(paths.map((path) => read(root, path))).toEqual(paths.map(() => 'real'));
  expect(readdirSync(outside)).toEqual(['file', 'folder']);
});
