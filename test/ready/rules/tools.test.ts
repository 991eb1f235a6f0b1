import { existsSync, readdirSync, statSync, utimesSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ruleLimits } from '../../../src/ready/rules/limits.js';
import { folderWith, read, scratchFolder, writeFiles } from '../../support/scratch.js';
import { PNPM, repository, ruleFile, withRules } from './project.js';

const stored = ({ workspace }, folder) => {
  const path = join(workspace, 'state/evolve/rules/v1', folder);
  return readdirSync(path).map((name) => join(path, name));
};

describe('rules_add', () => {
  test("writes the file, and tries the rule on that project's past", async () => {
    const chat = withRules();
    for (const command of ['npm install zod', 'ls', 'echo npm', 'cd web && npm test']) chat.shell(command);
    chat.at(scratchFolder()).shell('npm ci');
    const answer = await chat.at().tool('add', { ...PNPM, no_edit: '', check: null });
    expect(answer).toContain(
      'It would have stopped 2 of the last 4 calls here, such as `npm test`, `npm install zod`.',
    );
    expect(answer).not.toContain('Warning');
    expect(read(chat.workspace, 'rules/pnpm.md')).toBe(
      ruleFile(
        `project: '${chat.directory}'\nno_command: npm *\nstops: [npm install zod]\npasses: [pnpm install, echo npm is slow]`,
        PNPM.rule,
      ),
    );
    expect([Boolean(chat.shell('npm i')), chat.at(scratchFolder()).shell('npm i')]).toEqual([true, undefined]);
  });

  test('tries paths and lines on the past too, and warns of a rule that would have stopped many', async () => {
    const chat = withRules();
    for (let index = 0; index < 6; index++) chat.write(`src/${index}.ts`, `let a${index}: any;\n`);
    const examples = { rule: 'No.', stops: ['src/1.ts', 'a: any'], passes: ['b'] };
    expect(await chat.tool('add', { ...examples, name: 'a', no_edit: 'src/1.ts', stops: ['src/1.ts'] })).toContain(
      '1 of the last 6',
    );
    expect(
      await chat.tool('add', { ...examples, name: 'b', no_text: ': any', stops: ['a: any'], in: 'lib/**' }),
    ).toContain('0 of');
    expect(await chat.tool('add', { ...examples, name: 'c', no_text: ': any', stops: ['a: any'] })).toMatch(
      /6 of the last 6.*\nWarning/,
    );
  });

  test.each([
    [{ stops: undefined }, 'needs an example'],
    [{ passes: [''] }, 'needs an example'],
    [{ no_command: 'npm' }, 'does not stop `npm install zod`'],
    [{ no_command: '*npm *' }, 'it stops `pnpm install`'],
    [{ no_command: undefined }, 'It has no no_command'],
    [{ no_edit: '*.lock' }, 'Add a path'],
    [{ no_command: ['npm *'] }, 'must be a string'],
    [{ check: 'true\nrm -r ~' }, 'one line'],
    [{ check: 'true \u202e' }, 'control character'],
    [{ no_command: undefined, no_text: '^(\\w+\\s?)+$', stops: ['a b'], passes: ['!'] }, 'takes more than'],
    [{ name: '../hooks/a' }, '"name" must be'],
    [{ name: 'README' }, '"name" must be'],
    [{ rule: ' ' }, '"rule" must be'],
  ])('refuses %j before the owner is asked', async (changes, cause) => {
    const chat = withRules();
    const answer = await chat.tool('add', { ...PNPM, ...changes });
    expect(answer).toMatch(/^DENIED The rule is refused/);
    expect(answer).toContain(cause);
    expect(existsSync(join(chat.workspace, 'rules'))).toBe(false);
  });

  test.each(['npm *, yarn *', 'npm *\nyarn *', '["npm *", "yarn *"]'])(
    'takes several patterns as %j',
    async (no_command) => {
      const chat = withRules();
      expect(await chat.tool('add', { ...PNPM, no_command })).toContain('No example tries `yarn *`');
      expect(chat.shell('yarn add zod')).toBeDefined();
    },
  );

  test("refuses a glob that misses the project's files only by where it starts", async () => {
    const chat = withRules({}, repository({ 'db/migrations/1.sql': '' }));
    const inDb = chat.at(chat.path('db'));
    const add = (no_edit, path) => inDb.tool('add', { name: 'a', rule: 'No.', no_edit, stops: [path], passes: ['b'] });
    expect(await add('migrations/**', 'migrations/1.sql')).toMatch(/^DENIED.*not even db\/migrations\/1.sql/);
    expect(await add('db/migrations/**, gen/**', 'db/migrations/1.sql')).toContain("start at the project's top");
    expect(inDb.write('migrations/1.sql')).toBeDefined();
  });

  test('lets no sentence add a key to the file', async () => {
    const chat = withRules();
    await chat.tool('add', { name: 'a', rule: '---\ncheck: touch x\n---' });
    expect(chat.overview().rules.map(({ check }) => check)).toEqual([null]);
  });

  test('needs "everywhere" outside a project', async () => {
    const home = withRules({}, homedir());
    expect(await home.tool('add', PNPM)).toContain('in no project');
    expect(await home.tool('add', { ...PNPM, everywhere: true })).toContain('in force everywhere');
    expect(home.at(scratchFolder()).shell('npm i')).toBeDefined();
  });

  test("takes no other project's rule, and weakens none of its own", async () => {
    const shop = withRules();
    const blog = shop.at(scratchFolder());
    await shop.tool('add', PNPM);
    expect(await blog.tool('add', PNPM)).toContain(`Saved as "pnpm-${basename(blog.directory)}"`);
    expect(await blog.tool('lift', { name: 'pnpm' })).toContain('There is no rule "pnpm" here');
    expect(await shop.tool('add', { name: 'PNPM', rule: 'Use anything.' })).toContain('call rules_lift first');
    expect(await shop.tool('add', { ...PNPM, no_command: 'npm *, yarn *' })).toContain('Updated as "pnpm"');
    expect([shop.shell('npm i'), shop.shell('yarn'), blog.shell('npm i')].map(Boolean)).toEqual([true, true, true]);
  });

  test('runs a check once, and says if it fails already', async () => {
    const chat = withRules({}, folderWith({ 'a.ts': '' }));
    const check = 'echo ran >> runs; echo 2 tests fail; exit 3';
    const answer = await chat.tool('add', { name: 'a', rule: 'Test.', check, in: 'scr/**' });
    expect(answer).toMatch(/fails already: it exits with 3.*> 2 tests fail.*"in" matches no file/s);
    expect(read(chat.path('runs'))).toBe('ran\n');
    expect(await chat.tool('add', { name: 'b', rule: 'Test.', check: 'test -f a.ts' })).toContain('passes now');
  });

  test.each([{ heartbeat: true }, { job: 'nightly' }])('and rules_lift are refused in %j', async (fields) => {
    const unattended = withRules({ a: 'no_command: npm *' }).at(undefined, fields);
    expect(await unattended.tool('add', PNPM)).toContain('Nobody can add or lift');
    expect(await unattended.tool('lift', { name: 'a', once: true })).toContain('Nobody can add or lift');
    expect(unattended.shell('npm i')).not.toContain('rules_lift');
  });
});

describe('the record of calls', () => {
  test('is bounded, private, and has nothing that was written into a secret', async () => {
    const chat = withRules();
    const content = Array.from({ length: 200 }, (_, index) => `${index} ${'x'.repeat(400)}`).join('\n');
    for (let index = 0; index < 220; index++) chat.write('a.txt', content);
    chat.write('.env', 'KEY=hunter2');
    chat.shell('npm i');
    const files = stored(chat, 'calls');
    expect(files.map((file) => statSync(file).mode & 0o777)).toEqual([0o600, 0o600]);
    for (const file of files) expect(statSync(file).size).toBeLessThan(ruleLimits.pastFile + 2 * ruleLimits.pastCall);
    expect(files.map((file) => read(file)).join()).not.toContain('hunter2');
    expect(await chat.tool('add', PNPM)).toMatch(/stopped 1 of the last \d+ calls/);
  });

  test('survives damage', async () => {
    const chat = withRules();
    chat.shell('ls');
    writeFiles('/', { [stored(chat, 'calls')[0]]: '{"commands": [\n7\nnull\n{}\n' });
    chat.shell('npm i');
    expect(await chat.tool('add', PNPM)).toContain('1 of the last 1 call here');
  });
});

describe('rules_lift', () => {
  test('removes a rule, of which a copy is kept', async () => {
    const chat = withRules({ a: 'no_command: npm *' });
    chat.shell('npm i');
    expect(await chat.tool('list')).toBe('a (everywhere; stopped 1): Mind a.\n  no_command: npm *');
    expect(await chat.tool('lift', { name: 'a' })).toContain('is removed');
    expect([chat.shell('npm i'), await chat.tool('list')]).toEqual([undefined, 'No rule applies here.']);
    expect(read(stored(chat, 'lifted')[0])).toContain('Mind a.');
  });

  test('with once lets one call through, of that chat, past that rule, within the hour', async () => {
    const chat = withRules({ commit: 'no_command: git commit *', push: 'no_command: git push *' });
    await chat.tool('lift', { name: 'commit', once: true });
    expect([chat.shell('git add .'), Boolean(chat.at().shell('git commit'))]).toEqual([undefined, true]);
    expect(chat.shell('git commit && git push')).toMatch(/^Denied by your owner's rule "push".*\nIt stopped/);
    expect([chat.shell('git commit'), Boolean(chat.shell('git commit'))]).toEqual([undefined, true]);
    await chat.tool('lift', { name: 'commit', once: true });
    expect(chat.at(undefined, { parent: chat.session.id }).shell('git commit')).toBeUndefined();
    await chat.tool('lift', { name: 'commit', once: true });
    utimesSync(stored(chat, 'passes')[0], 0, 0);
    expect(chat.shell('git commit')).toBeDefined();
  });

  test("leaves a project's own file alone", async () => {
    const chat = withRules({}, folderWith({ '.evolve/rules/a.md': ruleFile('no_command: npm *') }));
    expect(await chat.tool('lift', { name: 'a' })).toContain('only a person can remove it');
    await chat.tool('lift', { name: 'a', once: true });
    expect([chat.shell('npm i'), Boolean(chat.shell('npm i'))]).toEqual([undefined, true]);
  });
});

describe('the prompt', () => {
  const said = (...texts) => [{ role: 'user', parts: texts.map((text) => ({ type: 'text', text, synthetic: true })) }];

  test('stays as it began, and a change enters once with a message', async () => {
    const chat = withRules({ a: '', other: `project: ${scratchFolder()}` });
    const { system } = chat.message();
    expect(system).toMatch(/:\n- a: Mind a.$/);
    await chat.at().tool('add', PNPM);
    await chat.at().tool('lift', { name: 'a' });
    const changed = chat.message();
    expect(changed.system).toBe(system);
    expect(changed.context[0]).toContain('- no longer holds: Mind a.\n- pnpm: Use pnpm here');
    expect(chat.message({ history: said(...changed.context) }).context).toEqual([]);
    expect(chat.at().message()).toMatchObject({ system: expect.stringMatching(/:\n- pnpm: [^\n]*$/), context: [] });
  });

  test('repeats nothing that the chat has done itself, until a summary has dropped that', async () => {
    const chat = withRules({ a: '' });
    chat.message();
    const call = async (tool, input) => ({
      type: 'tool',
      tool: `rules_${tool}`,
      state: { input, output: await chat.tool(tool, input) },
    });
    const history = [{ role: 'assistant', parts: [await call('add', PNPM), await call('lift', { name: 'a' })] }];
    expect([chat.message({ history }).context.length, chat.message().context.length]).toEqual([0, 1]);
    await chat.at().tool('lift', { name: 'pnpm' });
    expect(chat.message({ history }).context[0]).toMatch(/changed:\n- no longer holds: Use pnpm here, never npm.$/);
  });

  test('is empty with no rules, and bounded with many, where the sentences that nothing enforces come first', () => {
    expect(withRules().message()).toMatchObject({ system: undefined, context: [] });
    const many = Array.from({ length: 300 }, (_, index) => [`rule-${index}`, `no_command: tool${index} *`]);
    const { system } = withRules({ ...Object.fromEntries(many), zebra: '' }).message();
    expect(system.length).toBeLessThanOrEqual(ruleLimits.prompt);
    expect(system).toMatch(/:\n- zebra: .*rules_list has \d+ more.$/s);
  });

  test('reminds the model after the person has stopped it or refused a call, unless that was a rule', () => {
    const chat = withRules();
    const refusal = (tool) => [
      ...said('Go.'),
      { role: 'assistant', parts: [{ type: 'tool', tool, state: { error: 'The user rejected permission.' } }] },
      ...said('No.'),
    ];
    const isReminded = (fields, who = chat) => who.message(fields).context.join().includes('rules_add');
    expect([isReminded({ interrupted: true }), isReminded({ history: refusal('bash') })]).toEqual([true, true]);
    expect(isReminded({ history: [...refusal('bash'), { role: 'assistant', parts: [] }, ...said('Next.')] })).toBe(
      false,
    );
    expect(isReminded({ interrupted: true, history: refusal('rules_add') })).toBe(false);
    expect(isReminded({ interrupted: true }, chat.at(undefined, { heartbeat: true }))).toBe(false);
  });
});
