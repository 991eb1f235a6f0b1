import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { folderWith, git, scratchFolder, shellHook, writeFiles } from '../support/scratch.js';
import { SESSION, startRig } from './rig.js';

const PASSES = { 'tests/t': '#!/bin/sh\n' };
const tested = (stages = {}, discover = {}) => shellHook({ discover: { test: 't', ...discover }, ...stages });

describe('a rehearsal', () => {
  const HOOK = `#!/usr/bin/env -S python3 -S
import json, sys
given = json.load(sys.stdin)
def discover(): return {"test": "t"}
def mutate_request(): return {"system": [given["session"]["agent"], str(len(given["history"]))]}
def compacting(): return {"prompt": "Summarise."}
def format_notification(): return {"message": str(given["notifications"][0])}
def tool_before(): return {"deny": "rm " in given["args"].get("command", "")}
print(json.dumps(globals()[sys.argv[1]]()))
`;

  test('refuses ordinary slips that a shallow test lets through', async () => {
    const rig = await startRig({ 'hooks/h': HOOK, ...PASSES });
    await rig.run('mutate_request', { history: [] });
    await rig.run('compacting');
    await rig.run('format_notification', { notifications: [{ note: 'a' }] });
    for (const [tool, args] of Object.entries({ read: { filePath: 'a' }, bash: { command: 'ls' } }))
      await rig.run('tool_before', { tool, args });
    for (const [oldString, newString, cause] of [
      ['["agent"]', '["agent_name"]', /mutate_request.*KeyError.*"agent":"evolve"/s],
      ['str(len(given["history"]))', 'len(given["history"])', /"system" must be/],
      ['len(given["history"])', 'given["history"][-1]', /IndexError/],
      ['"Summarise."', 'SUMMARY', /compacting.*NameError/s],
      ['{"prompt": "Summarise."}', '{"error": "oops"}', /answered compacting with an error: oops/],
      ['str(given["notifications"][0])', '", ".join(given["notifications"])', /format_notification.*TypeError/s],
      ['.get("command", "")', '["command"]', /tool_before.*KeyError.*"tool":"read"/s],
    ])
      expect(await rig.use('hook_edit', { hook: 'h', oldString, newString })).toMatch(cause);
    expect(rig.read('hooks/h')).toBe(HOOK);
  });

  test('does not hold against an edit what the present version fails too, and shows a stage that is dropped', async () => {
    const deny = { tool_before: { deny: 'no' } };
    const rig = await startRig({ 'hooks/h': tested(deny), ...PASSES });
    await rig.run('compacting');
    await rig.run('tool_before', { tool: 'bash', args: { command: 'rm x' } });
    writeFiles(rig.root, { 'hooks/h': tested({ ...deny, compacting: 'exit 1' }) });
    expect(await rig.write(tested({ compacting: 'exit 2' }, { stages: ['compacting'] }))).toMatch(
      /^Installed.*for bash {"command":"rm x"}: the call is no longer denied/s,
    );
  });

  test('warns of a misspelt key', async () => {
    const rig = await startRig({ 'hooks/h': tested({ tool_before: { deny: 'no' } }), ...PASSES });
    await rig.run('tool_before', { tool: 'bash', args: {} });
    expect(await rig.write(tested({ tool_before: { denny: 'no' } }))).toMatch(/warning: .*denny.*no longer denied/s);
  });

  test("tries a new stage on other hooks' inputs", async () => {
    const rig = await startRig({ 'hooks/h': tested({}, { stages: [] }), 'hooks/other': shellHook({}), ...PASSES });
    await rig.run('compacting');
    expect(await rig.write(tested({ compacting: 'exit 1' }))).toMatch(/^Refused.*compacting/);
  });

  test('runs a stage that acts only if the hook opts in, and each version starts from the same files', async () => {
    const outside = scratchFolder();
    const stages = {
      idle: `echo >> ${outside}/idle`,
      heartbeat: `mkdir "$(grep -o '/[^"]*/once')" && rm notes/a && echo '{"notify": "news"}'`,
    };
    const hook = tested(stages, { rehearse: ['heartbeat'] });
    const rig = await startRig({ 'hooks/h': hook, 'notes/a': '', 'tests/t': '#!/bin/sh\nrm -r notes\n' });
    await rig.run('idle');
    await rig.run('heartbeat', { session: { ...SESSION, directory: join(rig.root, 'once') } });
    rmSync(join(outside, 'idle'));
    rmSync(join(writeFiles(rig.root, { 'notes/a': '' }), 'once'), { recursive: true });
    expect(await rig.write(`${hook}# more\n`)).toMatch(/^Installed.*1 real input, and no result changed/s);
    const paths = [
      join(outside, 'idle'),
      ...['once', 'state/evolve/notifications', 'notes/a'].map((file) => join(rig.root, file)),
    ];
    expect(paths.map(existsSync)).toEqual([false, false, false, true]);
    expect(await rig.write(hook.replace('rm notes/a', 'false'))).toMatch(/^Refused.*heartbeat/);
  });

  test.each([
    [{ test: 't' }, { test: 't', rehearse: [] }, /can't narrow/],
    [{ rehearse: ['idle', 'compacting'] }, { rehearse: ['idle'] }, /can't narrow/],
    [{ rehearse: ['compacting'] }, {}, /can't narrow/],
    [{ rehearse: ['compacting'] }, { rehearse: ['compacting', 'idle'] }, /^Refused.*compacting/],
    [{ test: 't', rehearse: [] }, { test: 't', rehearse: [] }, /^Installed[^\n]*\nThere was no recorded input/],
    [{}, {}, /^Installed.*Warning: .*neither.*compacting.*a slip/s],
  ])('from %j to %j with a slip gives %s', async (present, next, answer) => {
    const rig = await startRig({ 'hooks/h': shellHook({ discover: present }), ...PASSES });
    await rig.run('compacting');
    expect(await rig.write(shellHook({ discover: next, compacting: 'echo a slip >&2; exit 1' }))).toMatch(answer);
  });
});

test('the samples are few, varied and small', async () => {
  const rig = await startRig({ 'hooks/h': shellHook({ tool_before: `grep -q 'rm ' && echo '{"deny": "no"}'; true` }) });
  const call = (tool, args) => rig.run('tool_before', { tool, args });
  await call('rare', {});
  for (let count = 0; count < 5; count++) await call('bash', { command: `ls ${count}` });
  await call('bash', { command: 'rm x' });
  for (let count = 0; count < 30; count++) await call('busy', { [count]: '' });
  await call('late', {});
  await call('huge', { content: 'x'.repeat(300_000) });
  await rig.run('compacting', {
    history: Array.from({ length: 40 }, (_, turn) => ({ turn, text: 'x'.repeat(20_000) })),
  });
  await rig.settled();

  const samples = rig.workspace.samples.of('h', 'tool_before');
  const others = samples.flatMap(({ fields: { tool, args } }) => (tool === 'busy' ? [] : (args.command ?? tool)));
  expect([samples.length, others]).toEqual([24, expect.arrayContaining(['rare', 'rm x', 'late'])]);
  expect(others.filter((each) => /^ls|huge/.test(each))).toEqual([expect.stringContaining('ls')]);
  const [{ fields }] = rig.workspace.samples.of('h', 'compacting');
  expect([fields.history.length, fields.history.at(-1).turn]).toEqual([10, 39]);
});

test("a prompt must pass each hook's test and discover, but for a test that fails anyway", async () => {
  const rig = await startRig({
    'hooks/a': tested({}, { test: 'broken' }),
    'hooks/b': tested(),
    'hooks/c': shellHook({ discover: '! grep -q fatal' }),
    'tests/broken': '#!/bin/sh\nexit 1',
    'tests/t': '#!/bin/sh\n! grep forbidden prompts/p.md',
    'prompts/p.md': 'one',
  });
  const write = (content) => rig.use('prompt_write', { prompt: 'p.md', content });
  expect(await write('forbidden')).toMatch(/^Refused: tests\/t exited.*forbidden/s);
  expect(await write('fatal')).toMatch(/^Refused.*hooks\/c failed at discover/);
  expect(await write('two')).toMatch(/^Saved.*It passed tests\/t\.\nWarning: tests\/broken fails with and without/);
});

describe('the test still gates', () => {
  const GOOD = tested();
  const GATE = { 'tests/t': '#!/bin/sh\n! grep bad hooks/h\n' };

  test.each([
    ['a working hook', GOOD],
    ['a hook that was committed broken', '#!/bin/sh\nexit 1\n'],
  ])('in a fresh clone, of %s', async (_, last) => {
    const origin = await startRig({ 'hooks/h': GOOD, ...GATE });
    await origin.workspace.repository.commit(writeFiles(origin.root, { 'hooks/h': last }));
    const clone = scratchFolder();
    git(clone, 'clone', origin.root, '.');
    const rig = await startRig({}, clone);
    expect(await rig.write(`${GOOD}# bad\n`)).toMatch(/^Refused: tests\/t/);
    expect(await rig.write(shellHook({}))).toMatch(/must keep "test"/);
    expect(await rig.write(`${GOOD}# fine\n`)).toMatch(/^Installed hooks\/h. It passed tests\/t/);
    expect(git(clone, 'status', '--porcelain')).toBe('');
  });

  test.each([
    ['has passed', (fault) => rmSync(fault), shellHook({}), /must keep "test"/],
    ['lasts', () => {}, `${GOOD}# bad\n`, /^Refused: tests\/t/],
    ['lasts', () => {}, '#!/bin/sh\nexit 1', /^Refused.*failed at discover/],
  ])('if the first discover failed for a reason that %s: case %#', async (_, then, candidate, answer) => {
    const fault = join(folderWith({ fault: '' }), 'fault');
    const rig = await startRig({ 'hooks/h': GOOD.replace('\n', `\n[ -e ${fault} ] && exit 1\n`), ...GATE });
    then(fault);
    expect(await rig.write(candidate)).toMatch(answer);
  });
});
