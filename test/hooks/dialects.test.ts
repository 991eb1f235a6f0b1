import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { Hooks } from '../../src/hooks/hooks.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { folderWith, logOf, read, shellHook, until, writeFiles } from '../support/scratch.js';

const open = (root) => new Hooks(new Workspace(root));
const UNKNOWN = 'echo "{\\"error\\": \\"unknown hook: $1\\"}"';
/** Its stages are in another file, so that its source tells nothing. */
const WRAPPER = '#!/bin/sh\nexec sh lib "$1"\n';
const namesIn = (root) => logOf(root).flatMap(({ stage, outcome }) => (outcome && stage !== 'discover' ? [stage] : []));

describe('the name that a hook gets', () => {
  test.each([
    [
      'lists the new one',
      shellHook({ discover: { stages: ['before_tool'] }, tool_before: ':' }),
      ['before_tool', 'before_tool'],
    ],
    [
      'lists the old one',
      shellHook({ discover: { stages: ['tool_before'] }, before_tool: ':' }),
      ['tool_before', 'tool_before'],
    ],
    ['lists both', shellHook({ discover: { stages: ['before_tool', 'tool_before'] } }), ['tool_before', 'tool_before']],
    [
      'lists the old one and does not know it',
      shellHook({ discover: { stages: ['tool_before'] }, '*': UNKNOWN }),
      ['tool_before'],
    ],
    ['has the new one in its source', shellHook({ before_tool: ':' }), ['before_tool', 'before_tool']],
    ["has it in a function's name", '#!/bin/sh\non_before_tool() { :; }\n', ['before_tool', 'before_tool']],
    [
      'has the old one only in a comment',
      `${shellHook({ before_tool: ':' })}# was tool_before`,
      ['before_tool', 'before_tool'],
    ],
    [
      'has the new one only in a comment',
      `${shellHook({ tool_before: ':' })}# now before_tool`,
      ['tool_before', 'tool_before'],
    ],
    ['has both', shellHook({ 'before_tool|tool_before': ':' }), ['tool_before', 'tool_before']],
    ['has neither', shellHook({}), ['tool_before', 'tool_before']],
    [
      'has both, and does not know the old one',
      shellHook({ before_tool: ':', tool_before: `${UNKNOWN}; exit 1` }),
      ['tool_before', 'before_tool', 'before_tool'],
    ],
    ['knows neither', shellHook({ discover: {}, '*': UNKNOWN }), ['tool_before', 'before_tool']],
  ])('if it %s', async (_, hook, names) => {
    const root = folderWith({ 'hooks/a': hook });
    const hooks = open(root);
    for (const _call of [1, 2]) await hooks.run('tool_before', {});
    expect(namesIn(root)).toEqual(names);
  });

  test('what its answers have shown lasts across a restart, until its file changes', async () => {
    const root = folderWith({
      'hooks/a': WRAPPER,
      lib: shellHook({ discover: {}, before_tool: { deny: 'no' }, '*': UNKNOWN }),
    });
    const denial = async () => (await open(root).run('tool_before', {})).result.deny;
    expect([await denial(), await denial()]).toEqual(['no', 'no']);
    writeFiles(root, { 'hooks/a': `${WRAPPER}\n` });
    await denial();
    expect(namesIn(root)).toEqual(['tool_before', 'before_tool', 'before_tool', 'tool_before', 'before_tool']);
  });

  test('the status "idle" in a hook of the new names does not cost it before_stop', async () => {
    const root = folderWith({
      'hooks/a': shellHook({ before_tool: ':', before_stop: ':', heartbeat: 'grep -c idle' }),
    });
    await open(root).run('idle', {});
    expect(namesIn(root)).toEqual(['before_stop']);
  });
});

describe('what a hook is given', () => {
  const V2 = { before_tool: 'cat > seen', before_stop: 'cat > seen', observe_message: 'cat > seen' };
  test.each([
    ['version 1', 'tool_before', { tool_before: 'cat > seen' }, []],
    ['version 1', 'idle', { idle: 'cat > seen' }, []],
    ['version 2', 'tool_before', V2, ['history']],
    ['version 2', 'observe_message', V2, ['history']],
    ['version 2', 'idle', V2, ['history', 'transcript']],
    ['version 3', 'tool_before', { ...V2, discover: { stages: ['before_tool'] } }, []],
    ['version 3', 'idle', { ...V2, discover: { stages: ['before_stop'] } }, ['history', 'transcript']],
  ])('the history is fetched only if it is given: %s at %s', async (_, stage, stages, keys) => {
    const root = folderWith({ 'hooks/a': shellHook(stages) });
    const history = vi.fn(async () => ['a message']);
    await open(root).run(stage, {}, { subject: { ref: { id: 's' }, history } });
    const seen = JSON.parse(read(root, 'seen'));
    expect(
      Object.keys(seen)
        .filter((key) => seen[key]?.[0] === 'a message')
        .sort(),
    ).toEqual(keys);
    expect(history).toHaveBeenCalledTimes(keys.length > 0 ? 1 : 0);
    expect(seen.session).toEqual({ id: 's' });
  });

  test('discover has a host and a session too', async () => {
    const root = folderWith({ 'hooks/a': shellHook({ discover: 'cat > seen' }) });
    await open(root).current();
    const { host, session } = JSON.parse(read(root, 'seen'));
    expect(session.id).toMatch(/^ses/);
    expect(host.stages.filter((stage) => /tool|idle|stop|turn/.test(stage)).sort()).toEqual([
      'after_tool',
      'before_stop',
      'before_tool',
      'before_turn',
      'execute_tool',
    ]);
  });
});

describe('what an answer means', () => {
  const hookOf = (version, stages) =>
    shellHook({
      ...[{}, { after_tool: ':' }, { discover: { stages: ['after_tool', ...Object.keys(stages)] } }][version - 1],
      ...stages,
    });
  const merged = async (stage, hooks, files = {}, options = {}) => {
    const scripts = hooks.map(([version, answer], index) => [`hooks/${index}`, hookOf(version, { [stage]: answer })]);
    return (await open(folderWith({ ...Object.fromEntries(scripts), ...files })).run(stage, {}, options)).result;
  };

  const SYSTEM = { system: 'x' };
  test.each([
    [[[1, SYSTEM]], null, undefined],
    [[[2, SYSTEM]], null, undefined],
    [[[3, SYSTEM]], null, 'append'],
    [
      [
        [1, {}],
        [3, SYSTEM],
      ],
      null,
      'append',
    ],
    [
      [
        [1, SYSTEM],
        [3, SYSTEM],
      ],
      null,
      undefined,
    ],
    [[[3, { ...SYSTEM, system_mode: 'replace' }]], 'append', 'replace'],
    [[[1, SYSTEM]], 'append', 'append'],
    [[[3, SYSTEM]], 'replace', undefined],
  ])('the system_mode of %j, with the setting %s', async (hooks, system_mode, mode) => {
    expect((await merged('mutate_request', hooks, { 'config/evolve.jsonc': { system_mode } })).system_mode).toBe(mode);
  });

  test.each([
    [[[2, {}]], 'the prompt'],
    [
      [
        [2, ':'],
        [2, { log: 'nothing' }],
      ],
      'the prompt',
    ],
    [[[2, { user: '' }]], undefined],
    [[[2, 'exit 1']], undefined],
    [
      [
        [2, {}],
        [1, { user: 'mine' }],
      ],
      'mine',
    ],
    [[[1, {}]], undefined],
    [[[3, {}]], undefined],
  ])('the beat of %j', async (hooks, user) => {
    expect((await merged('heartbeat', hooks, { 'prompts/heartbeat.md': 'the prompt\n' })).user).toBe(user);
  });

  test.each([
    [undefined, 'hi'],
    [{ sessions: ['me', 'you'] }, 'hi'],
    [{ sessions: 'me' }, 'hi'],
    [{ sessions: ['you'] }, undefined],
    [{}, undefined],
    [{ identity: 'me' }, undefined],
    ['of another meaning', 'hi'],
  ])('a message to %j', async (to, message) => {
    expect((await merged('format_notification', [[1, { message: 'hi', to }]], {}, { session: 'me' })).message).toBe(
      message,
    );
  });

  test('an instruction that is handed back with an addition is not said twice', async () => {
    const answers = ['one', 'one, two', 'three'].map((prompt) => [1, { prompt }]);
    expect((await merged('compacting', answers)).prompt).toBe('one, two\nthree');
  });

  test.each([
    [{ result: '' }, ''],
    [{ output: 'new' }, 'new'],
    [{ output: 'old', result: 'new' }, 'new'],
    [{ result: { a: 1 } }, '{"a":1}'],
    [{ result: null }, undefined],
  ])("after_tool's %j", async (answer, output) => {
    const root = folderWith({ 'hooks/a': shellHook({ after_tool: answer }) });
    expect((await open(root).run('tool_after', {})).result.output).toBe(output);
  });
});

test.each([
  [{ denny: 'no' }, /"denny" has no effect. Did you mean "deny"\?/],
  [{ Deny: 'no' }, /Did you mean "deny"/],
  [{ continue: 'x' }, /"continue" has no effect. The keys are .*deny/],
  [`printf 'Now using node v20{"deny": "no"}'`, /follows other text on its line/],
])('%j from tool_before is logged once', async (answer, message) => {
  const root = folderWith({ 'hooks/a': shellHook({ tool_before: answer }) });
  for (const hooks of [open(root), open(root)]) for (const _call of [1, 2]) await hooks.run('tool_before', {});
  expect(logOf(root).filter(({ level }) => level === 'warn')).toMatchObject([
    { message: expect.stringMatching(message) },
  ]);
});

test('prewarming starts a hook under the names that the turn waits for', async () => {
  const waiting = 'touch "started-$1"; cat > /dev/null';
  const root = folderWith({
    'hooks/a': shellHook({ discover: { prewarm: true }, 'before_tool|after_tool|before_stop': waiting }),
  });
  const hooks = open(root);
  await hooks.prewarm(() => true);
  await until(() => ['before_tool', 'after_tool'].every((name) => existsSync(join(root, `started-${name}`))));
  const runs = [];
  for (const stage of ['tool_before', 'tool_after', 'idle']) runs.push(...(await hooks.run(stage, {})).runs);
  hooks.spares.drop();
  expect(runs.map(({ prewarmed }) => prewarmed)).toEqual([true, true, undefined]);
});

test('a discover that failed for a passing reason is tried again', async () => {
  const root = folderWith({ 'hooks/a': shellHook({ discover: `[ -e up ] && echo '{"tools": [{"name": "x"}]}'` }) });
  const hooks = open(root);
  const changes = [];
  hooks.on('changed', ([{ registration }]) => changes.push(registration.tools.length));
  expect((await hooks.find('a')).failure).toBeDefined();
  writeFiles(root, { up: '' });
  await until(async () => !(await hooks.find('a')).failure);
  expect(changes).toEqual([0, 1]);
});
