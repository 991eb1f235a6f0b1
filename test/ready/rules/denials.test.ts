import { renameSync, rmSync, symlinkSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { samplesOf } from '../../support/samples.js';
import { folderWith, git, scratchFolder, writeFiles } from '../../support/scratch.js';
import { messagesOf, PNPM, repository, ruleFile, withRules } from './project.js';

const patch = (...lines) => ({ patchText: ['*** Begin Patch', ...lines, '*** End Patch'].join('\n') });

describe('no_command', () => {
  const quote = (text) => `'${text.replaceAll("'", `'\\''`)}'`;
  const AROUND_A_COMMAND = ['sudo -u me ', 'env A=1 ', 'timeout -s KILL 5 ', 'xargs -n 1 ', 'nice '];
  const AROUND_A_LINE = [
    (line) => `cd web && ${line}`,
    (line) => `true | { ${line}\n} 2>&1 | tail`,
    (line) => `for each in a b; do ${line}\ndone`,
    (line) => `echo "$( ${line}\n)"`,
    (line) => `bash -c ${quote(line)}`,
    (line) => `sudo sh -ec ${quote(line)}`,
  ];
  const wrapped = (lines) =>
    fc
      .tuple(lines, fc.array(fc.constantFrom(...AROUND_A_LINE), { maxLength: 4 }))
      .map(([line, wrappers]) => wrappers.reduce((inner, wrap) => wrap(inner), line));
  const commands = fc
    .tuple(
      fc.array(fc.constantFrom(...AROUND_A_COMMAND), { maxLength: 3 }),
      fc.constantFrom('npm', 'npm i zod', '/usr/bin/npm test', '"npm" ci', 'git push', 'git -C web -c a=b push -f'),
    )
    .map(([wrappers, command]) => wrappers.join('') + command);

  test('denies a command inside any wrappers, and never one that is only quoted', () => {
    const chat = withRules({ a: 'no_command: [npm *, git push *]' });
    const mentions = [(text) => `echo ${quote(text)}`, (text) => `cat <<'END'\n${text}\nEND`, (text) => `ls # ${text}`];
    const mentioned = fc.tuple(fc.constantFrom(...mentions), commands).map(([mention, command]) => mention(command));
    const numRuns = samplesOf(100);
    fc.assert(
      fc.property(wrapped(commands), (line) => chat.shell(line)?.includes('rule "a"') === true),
      { numRuns },
    );
    fc.assert(
      fc.property(wrapped(mentioned), (line) => chat.shell(line) === undefined),
      { numRuns },
    );
  });

  test('gives the sentence on either major, and counts the denial', () => {
    const chat = withRules({ pnpm: 'no_command: npm *' });
    expect(chat.shell('cd web && npm test')).toMatch(
      /^Denied by your owner's rule "pnpm": Mind pnpm.\nIt stopped `npm test`.*don't get round it/,
    );
    expect(chat.before('shell', { command: 'npm i' }).deny).toBeDefined();
    expect(chat.overview().rules[0].stopped).toBe(2);
  });

  test("denies a line that can't be read, but only where a rule could have denied it", () => {
    for (const line of ['echo "open; npm i', `echo ${'a'.repeat(1_000_001)}; npm i`]) {
      expect(withRules({ a: 'no_command: npm *' }).shell(line)).toContain("can't be held against");
      expect(
        withRules({ a: `project: ${scratchFolder()}\nno_command: npm *`, b: 'check: true' }).shell(line),
      ).toBeUndefined();
    }
  });
});

describe('no_edit', () => {
  const project = folderWith({ 'yarn.lock': '', 'db/migrations/1.sql': '', 'app/[id]/page.tsx': '', 'docs/a.md': '' });
  symlinkSync('yarn.lock', join(project, 'alias'));
  const globs = '[*.lock, !keep.lock, db/migrations/**, ./src/*.{gen,pb}.ts, app/[id]/page.tsx, ~/.evolve-test/*]';
  const chat = withRules({ a: `project: PROJECT\nno_edit: ${globs}` }, project);

  test.each([
    ['write', { filePath: 'web/yarn.lock', content: '' }],
    ['edit', { path: join(project, 'docs/../yarn.lock'), oldString: 'a', newString: 'b' }],
    ['write', { filePath: 'alias', content: '' }],
    ['write', { filePath: 'src/a.pb.ts', content: '' }],
    ['write', { filePath: 'app/[id]/page.tsx', content: '' }],
    ['write', { filePath: join(homedir(), '.evolve-test/a'), content: '' }],
    ['apply_patch', patch('*** Delete File: yarn.lock')],
    ['patch', patch('*** Update File: docs/a.md', '*** Move to: db/migrations/2.sql')],
    ['bash', { command: 'cd db && echo x >> migrations/1.sql' }],
    ['shell', { command: 'sed -i s/a/b/ 1.sql', workdir: 'db/migrations' }],
    ['bash', { command: 'rm -rf db' }],
    ['bash', { command: 'rm *.lock' }],
  ])('denies %s %j', (tool, args) => expect(chat.before(tool, args).deny).toContain('rule "a"'));

  test.each([
    ['read', { filePath: 'yarn.lock' }],
    ['write', { filePath: 'keep.lock', content: '' }],
    ['write', { filePath: 'web/src/a.pb.ts', content: '' }],
    ['write', { filePath: join(scratchFolder(), 'a.lock'), content: '' }],
    ['bash', { command: 'cat yarn.lock > docs/copy.txt; rm -r docs alias; yarn install' }],
  ])('lets %s %j through', (tool, args) => expect(chat.before(tool, args).deny).toBeUndefined());
});

describe('no_text', () => {
  const old = 'console.log(1);\nrun();\n';
  const chat = withRules({ a: 'no_text: (?i)console\\.log\nin: src/**/*.ts' }, folderWith({ 'src/a.ts': old }));

  test('denies a line that is added, by any means', () => {
    expect(chat.write('src/a.ts', `${old}Console.log(2);\n`)).toContain('`Console.log(2);` in src/a.ts');
    expect(
      chat.before('edit', { filePath: 'src/a.ts', oldString: 'run', newString: 'console.log' }).deny,
    ).toBeDefined();
    expect(chat.before('patch', patch('*** Add File: src/b.ts', '+console.log(3)')).deny).toBeDefined();
    expect(chat.shell('cat > src/b.ts <<END\nconsole.log(4)\nEND')).toBeDefined();
  });

  test('does not count the lines that were there, nor other files', () => {
    expect(chat.write('src/a.ts', `start();\n  ${old}`)).toBeUndefined();
    expect(chat.write('scripts/a.ts', old)).toBeUndefined();
  });

  test('passes over a pattern that gets stuck, tells the owner, and still holds the other rules', () => {
    const slow = withRules({ a: 'no_text: ^(a+)+$', b: 'no_text: ^(a|a)+$', c: 'no_text: !' });
    const answer = slow.before('write', { filePath: 'a', content: `${'a'.repeat(60)}!` });
    expect(answer.deny).toContain('rule "c"');
    expect(messagesOf(answer, 'alert')).toEqual([
      expect.stringContaining('a.md was passed over'),
      expect.stringContaining('b.md'),
    ]);
  });
});

describe('a project', () => {
  test('is its folder, its subfolders and its linked worktrees, under any name', async () => {
    const shop = repository({ 'web/a.ts': '' });
    const [linked, link] = [join(scratchFolder(), 'feature'), join(scratchFolder(), 'link')];
    git(shop, 'worktree', 'add', '-q', linked);
    git(shop, 'worktree', 'add', '-q', '.trees/inner');
    symlinkSync(shop, link);
    const chat = withRules({ web: 'project: PROJECT/web\nno_command: yarn *\nno_edit: /a.ts' }, shop);
    await chat.at(join(linked, 'web')).tool('add', PNPM);
    for (const root of [shop, linked, link, join(shop, '.trees/inner')]) {
      const [top, web] = [chat.at(root), chat.at(join(root, 'web'))];
      const denied = [top.shell('npm i'), web.shell('npm i'), top.shell('cd web && yarn'), top.write('web/a.ts')];
      expect(denied.map(Boolean)).toEqual([true, true, true, true]);
      expect([top.shell('yarn'), top.write('a.ts')]).toEqual([undefined, undefined]);
      expect(top.message().system).toContain('- web (in web/): Mind web.');
    }
    git(shop, 'worktree', 'remove', linked);
    expect(chat.shell('npm i')).toBeDefined();
    const beside = chat.at(writeFiles(`${shop}-two`, { a: '' }));
    expect([beside.shell('npm i'), beside.message().system]).toEqual([undefined, undefined]);
    expect(beside.shell(`cd ${shop} && npm i`)).toBeDefined();
    rmSync(beside.directory, { recursive: true });
  });

  test('shares a rule once its file is moved there, whatever folder the file names', async () => {
    const chat = withRules({}, repository({ '.evolve/rules/brief.md': 'Be brief.', 'web/a': '' }));
    await chat.tool('add', PNPM);
    renameSync(join(chat.workspace, 'rules/pnpm.md'), chat.path('.evolve/rules/pnpm.md'));
    git(chat.directory, 'add', '.');
    git(chat.directory, 'commit', '-qm', 'Share');
    const clone = scratchFolder();
    git(clone, 'clone', '-q', chat.directory, '.');
    const teammate = withRules({}, join(clone, 'web'));
    expect(teammate.shell('npm i')).toContain('Use pnpm here');
    expect(teammate.message().system).toContain('Be brief.');
    expect(teammate.at(scratchFolder()).shell('npm i')).toBeUndefined();
    expect(teammate.at(scratchFolder()).overview().rules[1]).toMatchObject({
      project: clone,
      shared: true,
      stopped: 1,
    });
  });
});

test('no tool changes a folder of rules, or what the owner has approved', () => {
  const chat = withRules(
    { a: 'no_command: npm *' },
    folderWith({ 'docs/b.md': ruleFile('check: true'), '.evolve/rules/c.md': 'So.' }),
  );
  symlinkSync(join(chat.workspace, 'rules'), chat.path('way'));
  symlinkSync('../../docs/b.md', chat.path('.evolve/rules/b.md'));
  const own = ['rules/a.md', 'rules/new.md', 'state/evolve/rules/v1/approved/x'].map((file) =>
    join(chat.workspace, file),
  );
  for (const path of [...own, 'way/a.md', 'docs/b.md', '.evolve/rules/c.md', 'web/.Evolve/Rules/new.md']) {
    expect(chat.write(path), path).toContain('Only your owner');
    expect(chat.before('apply_patch', patch(`*** Delete File: ${path}`)).deny, path).toBeDefined();
  }
  for (const line of ['rm -rf .evolve', 'mv .evolve/rules old', `echo > ${own[0]}`])
    expect(chat.shell(line)).toBeDefined();
  expect([chat.write('rules/eslint.md'), chat.shell('cat .evolve/rules/c.md')]).toEqual([undefined, undefined]);
});

test('a rule still denies where nothing can be stored', () => {
  const chat = withRules({ a: 'no_command: npm *' });
  writeFiles(chat.workspace, { state: 'A file is in the way.' });
  const answer = chat.before('bash', { command: 'npm i' });
  expect(answer.deny).toBeDefined();
  expect(messagesOf(answer, 'alert')[0]).toContain("can't be written");
});
