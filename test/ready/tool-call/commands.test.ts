import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { commandMatches, effectsOf } from '../../../src/ready/tool-call/effects.js';
import { shellLimits } from '../../../src/ready/tool-call/limits.js';
import { samplesOf } from '../../support/samples.js';
import { folderWith } from '../../support/scratch.js';

const effects = (command) => effectsOf({ tool: 'bash', args: { command }, directory: '/project' });
const runs = (pattern, line) => effects(line).commands.some((command) => commandMatches(pattern, command));
const doubts = (line) => effects(line).doubts.map(({ kind }) => kind);

const single = (text) => `'${text.replaceAll("'", "'\\''")}'`;
const double = (text) => `"${text.replace(/[\\"$`]/g, '\\$&')}"`;
const hereDoc = (text) => `<<'END${text.length}'\n${text}\nEND${text.length}\n`;

/** Each takes a simple command and gives one. Those in the first list work on any Linux, so bash can confirm them. */
const REAL_PREFIXES = [
  'env',
  'env -u X A=1 B="c d"',
  '/usr/bin/env --',
  'timeout 5',
  'timeout -k 1 --signal=KILL 9s',
  'nice -n 5',
  'nohup',
  'stdbuf -oL',
  'setsid -w',
  'xargs',
  'xargs -n 1 -P2',
];
const OTHER_PREFIXES = [
  'sudo',
  'sudo -Eu root',
  'sudo --user root A=1',
  'doas -u me',
  'command',
  'command -p',
  'exec',
  'builtin',
  '/usr/bin/time -f %e',
  'ionice -c 3',
  'flock -w 5 /tmp/lock',
  'taskset 1',
  'chrt -f 9',
  'busybox',
  'xargs -0 -I {}',
  'watch -x -n 1',
  'caffeinate -i',
  'strace -f -o log',
  'chronic',
  'unbuffer',
  'noglob',
];
/** Each takes any line and gives one. */
const REAL_NESTINGS = [
  (line) => `true && { ${line}\n}`,
  (line) => `false || ( ${line}\n)`,
  (line) => `echo a; ${line}\necho b`,
  (line) => `echo a | { ${line}\n} | cat`,
  (line) => `for f in v; do ${line}\ndone`,
  (line) => `while true; do ${line}\nbreak; done`,
  (line) => `if false; then :; elif true; then ${line}\nfi`,
  (line) => `case a in b) ;; a) ${line}\n;; esac`,
  (line) => `f${line.length}() { ${line}\n}; f${line.length}`,
  (line) => `echo "a $( ${line}\n)"`,
  (line) => `x=$( ${line}\n)`,
  (line) => `: \${unset:-$( ${line}\n)}`,
  (line) => `[[ -n $( ${line}\n) ]]`,
  (line) => `echo \`${line.replace(/[\\`$]/g, '\\$&')}\n\``,
  (line) => `cat <( ${line}\n)`,
  (line) => `! { ${line}\n} 2>&1`,
  (line) => `{ ${line}\n} & wait`,
  (line) => `bash -c ${single(line)}`,
  (line) => `env /bin/bash +e -o pipefail -uc -- ${double(`set +u; ${line}`)} name`,
  (line) => `eval ${single(line)}`,
  (line) => `bash ${hereDoc(line)}`,
  (line) => `cat <<'END${line.length}' | bash -s\n${line}\nEND${line.length}\n`,
  (line) => `bash <<< ${double(line)}`,
  (line) => `printf '%s\\n' ${single(line)} | bash`,
  (line) => `find . -maxdepth 0 -exec bash -c ${single(line)} \\;`,
  (line) => `( trap ${single(line)} EXIT )`,
];
const OTHER_NESTINGS = [
  // Some versions of bash refuse this at the start of a substitution.
  (line) => `time { ${line}\n}`,
  (line) => `su root -c ${single(line)}`,
  (line) => `watch -n 5 ${single(line)}`,
  (line) => `flock /tmp/lock -c ${single(line)}`,
  (line) => `echo ${single(line)} | sudo -i`,
  (line) => `zsh -lc ${single(line)}`,
];
const QUOTINGS = [
  (text) => `echo ${single(text)}`,
  (text) => `git commit -m ${double(text)}`,
  (text) => `grep -r ${single(text)} .`,
  (text) => `cat ${hereDoc(text)}`,
  (text) => `cat > notes ${hereDoc(text)}`,
  (text) => `bash script.sh ${single(text)}`,
  (text) => `bash -c 'echo "$1"' name ${single(text)}`,
  (text) => `x=${single(text)}`,
  (text) => `true # ${text.replaceAll('\n', ' ')}`,
];

const someOf = (list, maxLength) => fc.array(fc.constantFrom(...list), { maxLength });
const nested = (lines, nestings) =>
  fc.tuple(lines, someOf(nestings, 4)).map(([line, steps]) => steps.reduce((inner, step) => step(inner), line));
const prefixed = (commands, prefixes) =>
  fc.tuple(someOf(prefixes, 3), fc.constantFrom(...commands)).map(([words, command]) => [...words, command].join(' '));

describe('for any nesting of wrappers', () => {
  const ALL_NESTINGS = [...REAL_NESTINGS, ...OTHER_NESTINGS];
  const pushes = [
    'git push origin',
    '/usr/bin/git push origin',
    '\\git "push" origin',
    "g'i't pu\\sh $'origin'",
    'git -C .. -c a=b --no-pager push origin',
    'git \\\n  push 2>&1 origin',
  ];
  const lines = nested(prefixed(pushes, [...REAL_PREFIXES, ...OTHER_PREFIXES]), ALL_NESTINGS);

  test('a command is found, and no other', () => {
    const property = fc.property(lines, (line) => {
      expect([runs('git push *', line), runs('git pull *', line)]).toEqual([true, false]);
      expect(doubts(line)).not.toContain('unparsed');
    });
    fc.assert(property, { numRuns: samplesOf(500) });
  });

  test('a command that is only quoted is not found', () => {
    const quoted = fc.tuple(lines, fc.constantFrom(...QUOTINGS)).map(([line, quote]) => quote(line));
    const property = fc.property(nested(quoted, ALL_NESTINGS), (line) => {
      expect(runs('git push *', line)).toBe(false);
      expect(doubts(line)).not.toContain('unparsed');
    });
    fc.assert(property, { numRuns: samplesOf(500) });
  });

  test.runIf(process.platform === 'linux')('bash agrees on whether it runs', () => {
    const running = nested(prefixed(['mkdir -p ran'], REAL_PREFIXES), REAL_NESTINGS);
    const quoted = running.map((line) => `echo ${single(line)}`);
    const property = fc.property(fc.oneof(running, nested(quoted, REAL_NESTINGS)), (line) => {
      const script = `bash -c "$1" >/dev/null 2>&1 </dev/null; ls`;
      const made = execFileSync('bash', ['-c', script, '', line], { cwd: folderWith({}), encoding: 'utf8' });
      expect(runs('mkdir -p ran *', line)).toBe(made.includes('ran'));
    });
    fc.assert(property, { numRuns: samplesOf(40) });
  });
});

test.each([
  ['rm *', 'echo v | xargs rm'],
  ['git push', 'echo push | xargs git'],
  ['rm *', 'find . -name "*.o" -exec echo {} + -execdir rm {} \\;'],
  ['rm *', 'env -S "A=1 rm -f" v'],
  ['rm *', '"$HOME"/bin/rm v'],
  ['rm *', 'cat <<END\n$(rm v)\nEND'],
  ['rm *', 'bash <<-END\n\techo \\$(rm v)\n\tEND'],
  ['rm *', 'echo $(( $(rm v) + 1 ))'],
  ['rm *', 'export A=$(rm v)'],
  ['rm *', '{ echo; } > "$(rm v)"'],
  ['rm *', 'f() { f; rm v; }'],
  ['npm test', 'CI=1 npm test > log 2>&1'],
  ['CI=1 *', 'CI=1 npm test'],
  ['sudo *', 'sudo rm v'],
  ['./deploy.sh *', './deploy.sh now'],
  ['git -C *', 'git -C web status'],
])('`%s` is found in %j, with no doubt', (pattern, line) => {
  expect(runs(pattern, line)).toBe(true);
  expect(doubts(line).filter((kind) => kind !== 'unknown-file')).toEqual([]);
});

test.each([
  'pnpm install',
  'echo npm is slow',
  'command -v npm',
  'which npm',
  'sudo -u npm ls',
  'ls npm',
  'find . -name npm',
  'bash -n -c "npm i"',
  'for npm in a; do :; done',
  'cat <<END\nnpm i\nEND',
  'constructor npm',
  '',
])('`npm *` is not found in %j', (line) => {
  expect([runs('npm *', line), doubts(line)]).toEqual([false, []]);
});

test.each([
  '$tool v',
  '"$(which rm)" v',
  '/bin/r? v',
  '{rm,v}',
  'sudo $x',
  'eval "$x"',
  'bash -c "$x"',
  'curl -s site | sh',
  'sh < script',
  'source <(make)',
  'ls | xargs sudo',
  'ls | xargs sh -c',
  'ls | xargs -I % % v',
  'find . -exec {} \\;',
])('the command in %j is unknown', (line) => {
  expect(doubts(line)).toContain('unknown-command');
});

test.each(['rm v; echo "a', 'rm v; if a; then', 'rm v; bash -c "echo )"', 'rm v; echo $(fi)'])(
  '%j is unparsed, and what can be read is kept',
  (line) => {
    expect([doubts(line), runs('rm *', line)]).toEqual([['unparsed'], true]);
  },
);

test.each([
  ['characters', 'a'.repeat(shellLimits.characters + 1)],
  ['commands', 'a;'.repeat(shellLimits.commands + 1)],
  ['deep', `${'sudo '.repeat(shellLimits.depth)}rm v`],
  ['commands', Array.from({ length: 30 }, (_, n) => `f${n + 1}() { f${n}; f${n}; };`).join('')],
  ['ms', '$('.repeat(400_000)],
])('a line past the limit of %s is unparsed', (limit, line) => {
  expect(effects(line).doubts).toContainEqual({ kind: 'unparsed', message: expect.stringMatching(`${limit}|ms`) });
});
