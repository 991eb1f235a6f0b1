import { execFileSync } from 'node:child_process';
import { realpathSync, symlinkSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { addedLines } from '../../../src/ready/tool-call/added-lines.js';
import { effectsOf } from '../../../src/ready/tool-call/effects.js';
import { realPathOf } from '../../../src/ready/tool-call/paths.js';
import { folderWith } from '../../support/scratch.js';
import { patchOf } from '../claude-settings.js';

const FILES = { 'a.js': 'one\r\nlog(1);\r\nlet x = 1; let y = 1;\r\n', 'web/b': '' };

/** Each file that a call writes, with the lines that it gains. */
function written(tool, args) {
  const directory = folderWith(FILES);
  const { writes, doubts } = effectsOf({ tool, args, directory });
  const name = (path) => (path.startsWith(directory) ? relative(directory, path) : path);
  const files = Object.fromEntries(writes.map((write) => [name(write.path), addedLines(write)]));
  return doubts.length > 0 ? { ...files, doubts: doubts.map(({ kind }) => kind) } : files;
}

test.each([
  ['write', { filePath: 'new', content: 'a\n\nb' }, { new: ['a', 'b'] }],
  ['write', { path: 'web/../a.js', content: '  log(1);\none\nlog(1);\ntwo\n' }, { 'a.js': ['log(1);', 'two'] }],
  ['write', { path: '~/p', filePath: '/q', content: 'a' }, { [join(homedir(), 'p')]: ['a'], '/q': ['a'] }],
  ['edit', { filePath: 'a.js', oldString: 'x = 1', newString: 'x = $&' }, { 'a.js': ['let x = $&; let y = 1;'] }],
  [
    'edit',
    { path: 'a.js', oldString: 'let', newString: 'var', replaceAll: true },
    { 'a.js': ['var x = 1; var y = 1;'] },
  ],
  ['edit', { path: 'a.js', oldString: 'one\nlog(1);', newString: 'log(1);\ntwo' }, { 'a.js': ['two'] }],
  ['edit', { path: 'a.js', oldString: '   log(1);', newString: 'log(1);\ntwo' }, { 'a.js': ['two'] }],
  ['edit', { filePath: 'new', oldString: '', newString: 'a' }, { new: ['a'] }],
  ['apply_patch', patchOf('*** Add File: new', '+a', '*** Delete File: web/b'), { new: ['a'], 'web/b': [] }],
  ['patch', patchOf('*** Update File: a.js', '@@', ' log(1);', '-one', '+two'), { 'a.js': ['two'] }],
  [
    'patch',
    patchOf('*** Update File: a.js', '*** Move to: c.js', '@@', ' one', '+two'),
    { 'a.js': [], 'c.js': ['two'] },
  ],
  [
    'patch',
    patchOf('*** Add File: x\r', '+a\r', '  *** Add File: y', '+b'),
    { x: expect.arrayContaining(['a']), y: ['b'] },
  ],
  ['shell', { command: 'echo a > f', workdir: 'web' }, { 'web/f': ['a'] }],
  ['read', { filePath: 'a.js' }, {}],
  ['write', null, {}],
  ['bash', { command: 5, workdir: [] }, {}],
])('%s with %j', (tool, args, expected) => {
  expect(written(tool, args)).toEqual(expected);
});

test.each([
  ['echo one >> a.js', { 'a.js': ['one'] }],
  ['echo -e "one\\ntwo" >| a.js', { 'a.js': ['two'] }],
  ['make &> f 2>> g >&h 3<> i', { f: [], g: [], h: [], i: [] }],
  ['make 2>&1 >/dev/null < a.js >&- > >(cat); echo "a > b"; [[ a > b ]]', {}],
  ["cat > 'a b' <<'END'\n$x\nEND", { 'a b': ['$x'] }],
  ['printf "%s=%d\\n" a 1 b 2 | sudo tee -a f g > /dev/null', { f: ['a=1', 'b=2'], g: ['a=1', 'b=2'] }],
  ['{ echo a; make; echo b; } > f', { f: ['a', 'b'] }],
  ['echo a 2> f', { f: [] }],
  ['> f', { f: [] }],
  ['cd web && echo a > f', { 'web/f': ['a'] }],
  ['cd web || exit; : > f', { 'web/f': [] }],
  ['cd web > f', { f: [] }],
  ['(cd web; : > f); cd web | cat; bash -c "cd web"; : > g', { 'web/f': [], g: [] }],
  ['if a; then cd web; fi; : > f', { f: [], 'web/f': [] }],
  ['a && cd web; : > f', { f: [], 'web/f': [] }],
  ['pushd web; : > f; popd; : > g; cd /; cd -; : > h', { 'web/f': [], g: [], h: [] }],
  ['go() { cd web; }; go; : > f', { 'web/f': [] }],
  ['env -C web sh -c ": > f"', { 'web/f': [] }],
  [': > "$HOME/f" > $PWD/g > ~/h', { [join(homedir(), 'f')]: [], g: [], [join(homedir(), 'h')]: [] }],
  [': > $name.lock', { '$name.lock': [], doubts: ['unknown-file'] }],
  ['cd "$(git rev-parse --show-toplevel)" && : > f', { f: [], doubts: ['unknown-file'] }],
  ['sed -i s/a/b/ f; sed -n p g; sed -i "" -e s/a/b/ h; perl -pi -e s/a/b/ i', { f: [], h: [], i: [] }],
  ['cp a.js f; cp -r g web; mv h i', { f: [], 'web/g': [], h: [], i: [] }],
  ['rm -f -- -f; touch -r a.js g; truncate -s 0 h; dd if=a.js of=i', { '-f': [], g: [], h: [], i: [] }],
])('the line %j', (command, expected) => {
  expect(written('bash', { command })).toEqual(expected);
});

test('a pipe is not read for the lines that it has', () => {
  const directory = folderWith({});
  execFileSync('mkfifo', [join(directory, 'pipe')]);
  const { writes } = effectsOf({ tool: 'write', args: { path: 'pipe', content: 'a' }, directory });
  expect(writes.map(addedLines)).toEqual([['a']]);
});

test('a real path follows links, to files that do not exist too, and ends at a circle', () => {
  const folder = realpathSync(folderWith(FILES));
  for (const [name, target] of Object.entries({ linked: 'web', dangling: 'linked/new', circle: 'circle' })) {
    symlinkSync(target, join(folder, name));
  }
  const real = ['linked/x/y', 'dangling', 'circle/x'].map((path) => relative(folder, realPathOf(join(folder, path))));
  expect(real).toEqual(['web/x/y', 'web/new', 'circle/x']);
});
