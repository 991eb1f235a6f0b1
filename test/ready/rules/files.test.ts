import { execFileSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { readRule, writeRule } from '../../../src/ready/rules/file/rule-text.js';
import { samplesOf } from '../../support/samples.js';
import { folderWith, writeFiles } from '../../support/scratch.js';
import { chatIn, messagesOf, ruleFile, withRules } from './project.js';

describe("a rule's file", () => {
  test.each([
    ['no_edit: *.lock', { no_edit: ['*.lock'] }],
    ['no_edit:*.lock  # generated', { no_edit: ['*.lock'] }],
    ['no_edit: [*.lock, "gen/**", !keep.lock]', { no_edit: ['*.lock', 'gen/**', '!keep.lock'] }],
    ['no_edit: *.lock, src/*.{ts,tsx}', { no_edit: ['*.lock', 'src/*.{ts,tsx}'] }],
    ['no_edit: {a,b}/*', { no_edit: ['{a,b}/*'] }],
    ['no_edit: [Mm]akefile', { no_edit: ['[Mm]akefile'] }],
    ['No_Edit:\n- *.lock\n# a comment\n- "*.sum" # too', { no_edit: ['*.lock', '*.sum'] }],
    ['  no_command:\n    - npm *\n    - * --force', { no_command: ['npm *', '* --force'] }],
    ['no_command: [\n  npm *, # old\n  yarn *,\n]', { no_command: ['npm *', 'yarn *'] }],
    ['no_command: npm *, yarn *', { no_command: ['npm *', 'yarn *'] }],
    ['no_command: “npm *”', { no_command: ['npm *'] }],
    ['no_command: "echo a, b"', { no_command: ['echo a, b'] }],
    ['no_text: [0-9]+px', { no_text: ['[0-9]+px'] }],
    ['no_text: [—–]', { no_text: ['[—–]'] }],
    ['no_text: ["\']use client["\']', { no_text: ['["\']use client["\']'] }],
    ['no_text: [TODO, FIXME]', { no_text: ['TODO', 'FIXME'] }],
    ['no_text: : any\\b', { no_text: [': any\\b'] }],
    ['no_text: color: #[0-9a-f]{3,6}', { no_text: ['color: #[0-9a-f]{3,6}'] }],
    ['no_text: # type: ignore', { no_text: ['# type: ignore'] }],
    ['no_text: @ts-ignore # hides faults', { no_text: ['@ts-ignore'] }],
    ['no_text: "\\bconsole\\.log"', { no_text: ['\\bconsole\\.log'] }],
    ['no_text: "\\\\bvar"', { no_text: ['\\bvar'] }],
    ['no_text: 404', { no_text: ['404'] }],
    ['check: [ -f a ] && make a, b', { check: '[ -f a ] && make a, b' }],
    ['check: ! grep -r "x: y" src', { check: '! grep -r "x: y" src' }],
    ['check: "./my tests" --all', { check: '"./my tests" --all' }],
    ['check: |\n  cd web\n  make', { check: 'cd web\nmake' }],
    ['check: true\nauthor: me', { check: 'true' }],
    [
      `stops: [git commit -m "a, b", log(a, b), don't, x # y]`,
      { stops: ['git commit -m "a, b"', 'log(a, b)', "don't", 'x # y'] },
    ],
    ['stops: npm i a, b', { stops: ['npm i a, b'] }],
  ])('is read as people write it: %s', (keys, expected) => {
    expect(readRule(ruleFile(keys))).toMatchObject(expected);
  });

  test.each([
    [ruleFile('no_comand: npm *'), 'Write "no_command"'],
    [ruleFile('no-edit: a'), 'Write "no_edit"'],
    [ruleFile('enabled: false'), 'move its file'],
    [ruleFile('no_command:'), 'it is empty'],
    [ruleFile('no_command: [npm *'), 'no "]"'],
    [ruleFile('no_edit: a\nno_edit: b'), 'twice'],
    [ruleFile('project: /a\n  no_edit: b'), 'indented'],
    [ruleFile('no_edit a'), 'not "key: value"'],
    [ruleFile('no_text: log('), '"no_text" is wrong'],
    [ruleFile('no_text: TODO|'), 'matches every line'],
    [ruleFile('no_text: /console/i'), 'no slashes'],
    [ruleFile('no_command: curl * | sh'), 'each command alone'],
    [ruleFile('no_command: Bash(npm:*)'), 'takes only *'],
    [ruleFile('no_edit: \\.lock$'), 'takes globs'],
    [ruleFile('no_edit: a\nin: src'), 'narrows only'],
    [ruleFile(`no_edit: ${'{a,b}'.repeat(40)}`), 'more than 100 globs'],
    [ruleFile(`no_command: ${'a'.repeat(501)}`), 'more than 500 characters'],
    [ruleFile('no_edit: a', ''), 'no sentence'],
    ['no_command: npm *\nUse pnpm.', 'between two lines'],
    ['---\nno_command: npm *\nUse pnpm.', 'does not end'],
  ])('is refused with the cause if it would be dead or misfire: %j', (text, cause) => {
    expect(() => readRule(text)).toThrow(cause);
  });

  test('is read back as it was written, by us and by YAML, and as a YAML library writes it', () => {
    const characters = fc.constantFrom(...'ab *#:,-"\'\\[]{}()!&|>“”é\n\t');
    const value = fc.string({ unit: characters, minLength: 1, maxLength: 12 }).filter((text) => text.trim());
    const values = fc.array(value, { minLength: 1, maxLength: 3 });
    const property = fc.property(values, values, value, (no_command, stops, check) => {
      const keys = { no_command, stops, check };
      const text = writeRule({ sentence: 'So.', no_edit: [], no_text: [], in: [], passes: [], ...keys });
      expect(readRule(text)).toMatchObject(keys);
      expect(parse(text.split(/^---$/m)[1])).toMatchObject({ stops, check });
    });
    fc.assert(property, { numRuns: samplesOf(300) });
    const dumped = { no_edit: ['*.lock', '!a'], no_text: ['\\bany\\b'], stops: [`echo ${'long words '.repeat(20)}x`] };
    expect(readRule(ruleFile(stringify(dumped)))).toMatchObject(dumped);
  });

  test('may have a byte-order mark, CRLF or UTF-16', () => {
    const text = (name) => `\ufeff${ruleFile(`no_command: ${name} *`).replaceAll('\n', '\r\n')}`;
    const files = { 'rules/a.md': text('npm'), 'rules/b.md': Buffer.from(text('yarn'), 'utf16le') };
    const chat = chatIn(folderWith(files), folderWith({}));
    expect([chat.shell('npm i'), chat.shell('yarn')]).toEqual([
      expect.stringContaining('"a"'),
      expect.stringContaining('"b"'),
    ]);
  });
});

describe('a folder of rules', () => {
  test('loses only the wrong files, and tells the owner of each', () => {
    const chat = withRules({
      good: 'no_command: npm *',
      dead: 'no_command: yarn\nstops: [yarn add zod]',
      wide: 'no_command: git *\npasses: [git status]',
      idle: 'stops: [rm a]',
      typo: 'no_comand: ls',
    });
    writeFiles(chat.workspace, { 'rules/README.md': 'Ours.', 'rules/good.md~': '---', 'rules/a.txt': 'So.' });
    execFileSync('mkfifo', [join(chat.workspace, 'rules/pipe.md')]);
    expect(['npm i', 'yarn', 'git push'].map((command) => Boolean(chat.shell(command)))).toEqual([true, false, false]);
    const { rules, problems } = chat.overview();
    expect(rules.map(({ name }) => name)).toEqual(['good']);
    expect(problems.map(({ name }) => name).sort()).toEqual(['a.txt', 'dead', 'idle', 'pipe', 'typo', 'wide']);
    const answer = chat.message();
    expect(answer.system).not.toMatch(/dead|wide|idle|typo/);
    expect(messagesOf(answer, 'alert')).toContain(
      'rules/dead.md is not in force. It fails its own examples: it does not stop `yarn add zod`.',
    );
  });

  test('applies a change at once', () => {
    const chat = withRules({ a: 'no_command: npm *' });
    expect(chat.shell('npm i')).toBeDefined();
    writeFiles(chat.workspace, { 'rules/a.md': ruleFile('no_command: yarn *') });
    expect([chat.shell('npm i'), Boolean(chat.shell('yarn'))]).toEqual([undefined, true]);
  });

  test('warns of a rule whose project is gone, or whose pattern is likely too exact', () => {
    const { rules } = withRules({ a: 'project: PROJECT/gone', b: 'no_command: npm' }).overview();
    expect(rules.map(({ warnings }) => warnings.join())).toEqual([
      expect.stringContaining('applies nowhere'),
      expect.stringContaining('`npm *` would'),
    ]);
  });

  test("of a clone can't have another file of the owner's put into the prompt", () => {
    const chat = withRules({}, folderWith({ '.evolve/rules/a.md': 'Be brief.', '.env': 'KEY=hunter2' }));
    symlinkSync(join(folderWith({ 'diary.md': 'hunter2' }), 'diary.md'), chat.path('.evolve/rules/b.md'));
    symlinkSync('../../.env', chat.path('.evolve/rules/c.md'));
    expect(JSON.stringify(chat.message())).toContain('Be brief.');
    expect(JSON.stringify([chat.message(), chat.overview()])).not.toContain('hunter2');
  });
});
