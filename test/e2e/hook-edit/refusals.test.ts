import { existsSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { majorsOr } from '../../support/opencode.js';
import { git, isRunning, read, scratchFolder, shellHook, subjects, until, writeFiles } from '../../support/scratch.js';
import { startWorld } from '../../support/world.js';

const hookWith = (stages = {}, test = 'check') =>
  shellHook({ discover: { test, stages: Object.keys(stages) }, ...stages });
const GOOD = `${hookWith()}# same\n# same\n`;
const write = (content, hook = 'a') => ['evolve_hook_write', { hook, content }];
const edit = (oldString, newString = 'x') => ['evolve_hook_edit', { hook: 'a', oldString, newString }];

describe.each(majorsOr(1))('edits that go wrong on opencode %i', (major) => {
  let world;
  let session;
  const temporary = scratchFolder();
  const signals = scratchFolder();
  const setTest = (script) => writeFiles(world.root, { 'tests/check': `#!/bin/sh\n${script}\n` });
  const scratchCopies = () => readdirSync(temporary).filter((name) => name.startsWith('opencode-evolve'));

  beforeAll(async () => {
    world = await startWorld(major, {
      files: { 'hooks/a': GOOD, 'prompts/p.md': 'one\n' },
      env: { TMPDIR: temporary },
    });
    symlinkSync('p.md', join(world.root, 'prompts/alias.md'));
  });
  beforeEach(async () => {
    writeFiles(world.root, { 'hooks/a': GOOD, 'config/evolve.jsonc': {} });
    setTest('');
    session = await world.opencode.session();
  });
  afterAll(() => world.stop());

  test('each is refused with its cause, and the file is what it was', async () => {
    const cases = [
      [write(GOOD, '../tests/check'), /not a bare filename/],
      [write(GOOD, 'new'), /no hook "new".*The hooks are: a/],
      [edit(''), /oldString is empty/],
      [edit('absent'), /is not in hooks\/a/],
      [edit('# same'), /2 times/],
      [write('echo {}'), /no shebang/],
      [write(GOOD.replaceAll('\n', '\r\n')), /CRLF/],
      [write('#!/bin/sh\nexit 1'), /passed its test, but.*discover/],
      [write(hookWith({}, 'other')), /must keep "test": "check"/],
      [['evolve_prompt_write', { prompt: 'alias.md', content: 'x' }], /is a symlink/],
      [['evolve_revert', { file: 'tests/check' }], /hooks\/<name> or prompts\/<name>/],
      [['evolve_history', { commit: '--output=x' }], /is not a commit/],
      [['evolve_datetime', { timezone: 'Mars' }], /not a time zone/],
      [['evolve_hook_validate', { hook: 'a', content: `${GOOD}# new` }], /passed tests\/check. Nothing was installed/],
    ];
    expect(await world.use(session, ...cases.map(([call]) => call))).toEqual(
      cases.map(([, message]) => expect.stringMatching(message)),
    );
    rmSync(join(world.root, 'tests/check'));
    expect(await world.use(session, write(`${GOOD}# new`))).toEqual([
      expect.stringMatching(/tests\/check.*does not exist/),
    ]);
    expect([read(world.root, 'hooks/a'), read(world.root, 'prompts/p.md'), scratchCopies()]).toEqual([
      GOOD,
      'one\n',
      [],
    ]);
  });

  test.each(['timeout', 'abort'])("a hanging test's process group is ended by the %s", async (how) => {
    setTest(`echo so far; sleep 300 & echo $! > ${signals}/${how}; wait`);
    if (how === 'timeout') writeFiles(world.root, { 'config/evolve.jsonc': { validation_timeout: 500 } });
    const turn = world.use(session, write(`${GOOD}# new`));
    const pid = await until(() => Number(read(signals, how)));
    if (how === 'abort') await session.abort();
    expect(await turn).toEqual(
      how === 'abort' ? [] : [expect.stringMatching(/timed out \(validation_timeout is 500 ms\).*so far/s)],
    );
    await until(() => !isRunning(pid) && scratchCopies().length === 0);
    expect(read(world.root, 'hooks/a')).toBe(GOOD);
  });

  test('a change by hand during validation is not overwritten', async () => {
    setTest(
      `[ ! -e .git ] && grep -q '# new' "$OPENCODE_EVOLVE_WORKSPACE/hooks/a" && touch litter && echo '# by hand' >> ${world.root}/hooks/a`,
    );
    expect(await world.use(session, write(`${GOOD}# new`))).toEqual([expect.stringContaining('changed meanwhile')]);
    expect(read(world.root, 'hooks/a')).toBe(`${GOOD}# by hand\n`);
    expect(existsSync(join(world.root, 'litter'))).toBe(false);
  });

  test('a change by hand gets its own commit, and revert brings it back', async () => {
    const revert = (commit) => ['evolve_revert', { file: 'prompts/p.md', commit }];
    await world.use(session, ['evolve_history']);
    await until(() => git(world.root, 'status', '--porcelain') === '');
    // A change that comes right after a tool's run goes into that run's commit.
    await sleep(1500);
    writeFiles(world.root, { 'prompts/p.md': 'by hand\n' });
    const readIt = ['evolve_prompt_read', { prompt: 'p.md' }];
    const first = git(world.root, 'rev-list', '--max-parents=0', '--abbrev-commit', 'HEAD');
    const results = await world.use(
      session,
      ['evolve_prompt_write', { prompt: 'p.md', content: 'new' }],
      revert(),
      readIt,
      revert(first),
      readIt,
    );
    expect([results[2], results[4]]).toEqual(['by hand', 'one']);
    expect(subjects(world.root).slice(-4)).toEqual([
      'Record changes made by hand',
      'Write prompts/p.md',
      'Revert prompts/p.md to the version before',
      `Revert prompts/p.md to ${first}`,
    ]);
  });

  test('what git can not record during a merge is kept in the store', async () => {
    writeFiles(world.root, { '.git/MERGE_HEAD': '', 'prompts/p.md': 'unrecorded' });
    await world.use(session, ['evolve_prompt_write', { prompt: 'p.md', content: 'new' }]);
    rmSync(join(world.root, '.git/MERGE_HEAD'));
    const folder = join(world.root, 'state/evolve/replaced/prompts');
    expect(readdirSync(folder).map((name) => read(folder, name))).toEqual(['unrecorded']);
  });

  test('with no git, a failing edit of a failing edit rolls back to the last that worked, and the next turn is told', async () => {
    writeFiles(world.root, { 'config/evolve.jsonc': { git_commit: false } });
    // It passes the sample input, on which a new stage is rehearsed.
    const failing = (why) => hookWith({ tool_before: `grep -q call_sample && exit; echo ${why} >&2; exit 1` });
    const now = ['evolve_datetime'];
    const results = await world.use(session, write(failing('first')), write(failing('second')), now, now, now, [
      'evolve_history',
    ]);
    expect(results.slice(-2)).toEqual([
      expect.stringMatching(/^\d{4}-.*\+00:00$/),
      expect.stringContaining('git_commit'),
    ]);
    await until(() => read(world.root, `state/evolve/sessions/${session.id}.json`).includes('rolled back'));
    expect(read(world.root, 'hooks/a')).toBe(GOOD);
    await session.say('next');
    expect(world.model.chats(session.id).at(-1).user).toMatch(/hooks\/a was rolled back.*tool_before.*second/s);
  });
});
