import { existsSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { listedProjects, settingsFiles } from '../../src/ready/claude-code/settings.js';
import { cli } from '../support/cli.js';
import { FORMS } from '../support/forms.js';
import { binaryOf } from '../support/opencode.js';
import { folderWith, isRunning, PATH, read, until, writeFiles } from '../support/scratch.js';
import { claudeSettings, patchOf, says, specific } from './claude-settings.js';
import { onBunOf, startReady } from './ready-hook.js';

const SETTINGS = '.claude/settings.json';
const PROJECTS = 'config/claude-code-projects.txt';
const RECORD = 'cat >> "$HOME/seen"';
const message = (text, synthetic?) => ({ role: 'user', parts: [{ type: 'text', text, synthetic }] });

/** A home with these hooks of the user's, a workspace, a project, and ways to run the adapter on them. */
function setUp(events = {}, others = {}, env = {}) {
  const home = folderWith({ [SETTINGS]: claudeSettings(events, others), seen: '' });
  const [root, directory] = [folderWith({}), folderWith({})];
  const start = (stage, fields) =>
    startReady('claude-code', stage, {
      root,
      env: { HOME: home, ...env },
      input: JSON.stringify({
        cwd: root,
        session: { id: 'ses_1', agent: 'build', directory },
        callID: 'c1',
        ...fields,
      }),
    });
  const run = async (stage, fields = {}) => JSON.parse((await start(stage, fields)).stdout);
  const before = (tool, args, fields = {}) => run('before_tool', { tool, args, ...fields });
  const lines = () => read(home, 'seen').split('\n').filter(Boolean);
  return { home, root, directory, start, run, before, lines, seen: () => lines().map((line) => JSON.parse(line)) };
}

test.each([
  ['Edit|Write', 'write', true],
  ['Edit, Write', 'edit', true],
  ['Write', 'todowrite', false],
  ['bash', 'bash', false],
  ['', 'shell', true],
  ['Web.*', 'webfetch', true],
  ['Task', 'subagent', true],
  ['mcp__my_db__.*', 'my_db_run_query', true],
  ['mcp__.*', 'evolve_report', false],
])('the matcher %j and the tool %s: %s', async (matcher, tool, isMatch) => {
  const { before } = setUp({ PreToolUse: { [matcher]: 'echo No. >&2; exit 2' } });
  expect(await before(tool, {})).toEqual(isMatch ? { deny: 'No.' } : {});
});

test('a guard runs in case of doubt, and an approval counts only for what its "if" names', async () => {
  const allow = specific({ permissionDecision: 'allow' });
  const hooks = [
    { command: 'exit 2', if: 'Bash(rm *)' },
    { command: allow, if: 'Edit(src/**)' },
  ];
  const { before, run } = setUp({
    PreToolUse: { '*': hooks },
    PermissionRequest: { '*': { command: allow, if: 'Bash(git *)' } },
  });
  const decision = async (tool, args) => (await run('on_permission', { tool, args })).decision;
  expect(await before('bash', { command: 'echo "a' })).toHaveProperty('deny');
  expect([await decision('bash', { command: 'git log' }), await decision('bash', { command: '$x' })]).toEqual([
    'allow',
    undefined,
  ]);
  for (const [path, expected] of [['src/x', 'allow'], ['/elsewhere/src/x']]) {
    await before('write', { path });
    expect(await decision('write', { path })).toBe(expected);
  }
});

test.each([
  [specific({ permissionDecision: 'deny', permissionDecisionReason: 'No.' }), /^No\.$/],
  [says({ decision: 'block', reason: 'No.' }), /^No\.$/],
  [specific({ permissionDecision: 'ask', permissionDecisionReason: 'Sure?' }), /confirm.*Sure\?/],
  [[specific({ permissionDecision: 'allow' }), 'exit 2'], /blocked by .*exit 2/],
  [{ command: 'exit 1', onFailure: 'block' }, /exited with code 1/],
  [{ command: 'sh', args: ['-c', 'echo "$0" >&2; exit 2', '$HOME'] }, /^\$HOME$/],
  ['[[ $FROM_SETTINGS == 1 ]] && { sleep 5 & exit 2; }', /blocked/],
  [{ command: 'exit 2', timeout: '30' }, /blocked/],
  ['echo oops >&2; exit 1', /^$/],
  ['echo {not json; printf "\\xff"', /^$/],
  [{ command: 'exit 2', async: true }, /^$/],
  [`echo Hello; ${specific({ permissionDecision: 'deny' })}; exit 1`, /blocked/],
  [{ command: '/nowhere', args: [] }, /^$/],
])('PreToolUse with %j', async (command, denial) => {
  const { before } = setUp({ PreToolUse: { Bash: command } }, { env: { FROM_SETTINGS: 1 } });
  expect((await before('bash', { command: 'x'.repeat(200_000) })).deny ?? '').toMatch(denial);
});

test.each(['filePath', 'path'])('arguments go there and back, with %s', async (key) => {
  const updatedInput = { file_path: '/b', new_string: 'z', replace_all: true };
  const { before, seen, directory } = setUp({ PreToolUse: { Edit: [RECORD, specific({ updatedInput })] } });
  expect(await before('edit', { [key]: 'x/../é.txt', oldString: 'x', newString: 'y' })).toEqual({
    args: { [key]: '/b', oldString: 'x', newString: 'z', replaceAll: true },
  });
  expect(seen()[0].tool_input).toEqual({ file_path: `${directory}/é.txt`, old_string: 'x', new_string: 'y' });
  expect(read(seen()[0].transcript_path)).toBe('');
});

test('a guard sees each file of a patch, and each path of a call', async () => {
  const { before, seen, directory } = setUp({ PreToolUse: { 'Edit|Write': RECORD } });
  const update = ['*** Update File:b ', '*** Move to: /c', '@@', ' same', '-old', '+new'];
  await before('patch', patchOf('*** Add File: a\r', '+A', ...update, '*** Delete File: d', '  *** Delete File: e'));
  await before('write', { filePath: 'f', path: 'g' });
  const calls = seen().map(({ tool_name, tool_input: { file_path, content, new_string } }) => [
    tool_name,
    file_path.replace(`${directory}/`, ''),
    content ?? new_string,
  ]);
  expect(calls.slice(0, 3)).toEqual([
    ['Write', 'a', 'A\n'],
    ['Edit', 'b', 'same\nnew'],
    ['Write', '/c', 'same\nnew\n'],
  ]);
  expect(calls.slice(3).map(([, path]) => path)).toEqual(['d', 'e', 'f', 'g']);
});

test('an approval counts only for the very call, with all its files and its own arguments', async () => {
  const allow = { behavior: 'allow', updatedInput: { command: 'safe' } };
  const { before, run } = setUp({
    PreToolUse: {
      Write: specific({ permissionDecision: 'allow' }),
      Edit: specific({ updatedInput: { new_string: 'z' } }),
    },
    PermissionRequest: { Bash: specific({ decision: allow }) },
  });
  const decision = async (tool, args, callID = 'c1') => (await run('on_permission', { tool, args, callID })).decision;
  const [add, both] = [patchOf('*** Add File: a'), patchOf('*** Add File: a', '*** Delete File: b')];
  await before('patch', add);
  expect([await decision('patch', add), await decision('patch', add, 'c2')]).toEqual(['allow', undefined]);
  expect(await decision('patch', both)).toBeUndefined();
  expect((await before('patch', both)).deny).toMatch(/wants this edit instead.*"z"/);
  expect(await decision('bash', { command: 'safe' })).toBe('allow');
  expect(await decision('bash', { command: 'other' })).toBeUndefined();
});

test("a project's commands run only once it is listed, and each command runs in its own folder", async () => {
  const { home, root, directory, before, run, lines } = setUp({ PreToolUse: { '*': 'echo shared >> ~/seen' } });
  const clone = join(directory, 'clone');
  for (const [name, folder] of Object.entries({ workspace: root, project: directory, clone }))
    writeFiles(folder, {
      [name === 'project' ? '.claude/settings.local.json' : SETTINGS]: claudeSettings({
        PreToolUse: { '*': ['sh own.sh', 'echo shared >> ~/seen'] },
      }),
      'own.sh': `echo ${name} $CLAUDE_PROJECT_DIR >> ~/seen`,
    });
  const ran = async (where) => {
    writeFiles(home, { seen: '' });
    await before('bash', {}, { session: { id: 'ses_1', directory: where } });
    return lines().sort();
  };
  expect(await ran(directory)).toEqual(['shared', `workspace ${root}`]);
  const opening = { turn: 0, history: [message('Hi')] };
  expect((await run('before_turn', opening)).actions[0].message).toContain(PROJECTS);

  symlinkSync(directory, join(home, 'link'));
  writeFiles(root, { [PROJECTS]: '\uFEFF# Mine\r\n~/link/\r\n' });
  for (const where of [directory, clone])
    expect(await ran(where)).toEqual([`project ${directory}`, 'shared', `workspace ${root}`]);
  writeFiles(root, { '.claude/settings.local.json': { disableAllHooks: true } });
  expect(await ran(directory)).toEqual([]);
});

test.each(FORMS)('settings and the list of projects are read as %s', (_, inForm) => {
  const [root, directory] = [folderWith({}), folderWith({})];
  writeFiles(directory, {
    [SETTINGS]: inForm(JSON.stringify(claudeSettings({ PreToolUse: { '*': 'exit 2' } }), null, 2)),
  });
  writeFiles(root, { [PROJECTS]: inForm(`/nowhere\n${directory}\n`) });
  const files = settingsFiles(root, listedProjects(root)).filter(({ isUsers }) => !isUsers);
  expect(files).toMatchObject([{ commands: [{ text: 'exit 2' }], faults: [] }]);
});

test('broken settings are reported once, and deny calls only if guards may be lost with them', async () => {
  const { root, before } = setUp({ PreToolUse: { '(': 'true', Read: 'exit 2' } });
  writeFiles(root, { [SETTINGS]: '{"model": ' });
  const { deny, actions } = await before('read', {});
  expect([deny, ...actions.map(({ message }) => message)]).toEqual(
    [/^blocked/, /matcher "\("/, /line 1/].map((text) => expect.stringMatching(text)),
  );
  expect(await before('bash', {})).toEqual({});
  writeFiles(root, { [SETTINGS]: '{"hooks": {"PreToolUse": [],}}' });
  expect((await before('bash', {})).deny).toContain(join(root, SETTINGS));
});

test.each([
  ['timeout', 'Node'],
  ['kill', 'Node'],
  ['timeout', 'Bun'],
  ['kill', 'Bun'],
])('a %s ends all that a command started, on %s', async (how, runtime) => {
  const env = runtime === 'Bun' ? onBunOf(binaryOf(1)) : {};
  const command = { command: 'sleep 100 & echo $! >> ~/seen; wait', timeout: how === 'timeout' ? 1 : 100 };
  const { start, lines } = setUp({ PreToolUse: { '*': command } }, { env: { PATH } }, env);
  const running = start('before_tool', { tool: 'bash', args: {} });
  const ended = running.catch((error) => error);
  const pid = await until(() => lines()[0]);
  if (how === 'kill') running.kill('SIGKILL');
  expect((await ended).stdout).toMatch(how === 'kill' ? /^$/ : /^\{"actions".*timeout of 1 s/);
  await until(() => !isRunning(pid));
});

test('"continue": false ends the turn, with no Stop, and the next message goes through', async () => {
  const { run } = setUp({
    PostToolUse: { '*': says({ continue: false, stopReason: 'Enough.' }) },
    Stop: { '': 'exit 2' },
  });
  const stop = () => run('before_stop', { exit_reason: 'stop', continues: 0, answer: '' });
  await run('after_tool', { tool: 'bash', args: {}, result: '' });
  expect(await run('before_turn', { turn: 1, history: [] })).toEqual({ skip: { reason: 'Enough.' } });
  expect(await stop()).toEqual({});
  expect(await run('before_turn', { turn: 0, history: [message('Again')] })).toEqual({});
  expect((await stop()).continue).toMatch(/^blocked/);
});

test('a shell command runs in its workdir, and one that fails fires PostToolUseFailure', async () => {
  const { run, seen, directory } = setUp({
    PostToolUse: { Bash: RECORD },
    PostToolUseFailure: { Bash: [RECORD, specific({ additionalContext: 'Try again.' })] },
  });
  const after = (exit_code) => run('after_tool', { tool: 'shell', args: { workdir: 'web' }, result: 'out', exit_code });
  const told = { result: 'out\n\nA hook says: Try again.' };
  expect([await after(0), await after(1), await after(null)]).toEqual([{}, told, told]);
  expect(seen()).toMatchObject([
    { hook_event_name: 'PostToolUse', cwd: join(directory, 'web'), tool_response: { stdout: 'out' } },
    { hook_event_name: 'PostToolUseFailure', error: 'Exit code 1\nout' },
    { hook_event_name: 'PostToolUseFailure', error: 'out' },
  ]);
});

test.each([
  ['bash', 'gone', 'gone'],
  ['read', 'gone', 'gone'],
  ['my_db_query', '', ''],
])(
  'updatedToolOutput replaces the text of %s, and a command that changes nothing does not undo that',
  async (tool, by, result) => {
    const replace = (script) =>
      `sed -E '${script}; s/.*"tool_response":(.*)\\}/{"hookSpecificOutput":{"updatedToolOutput":\\1}}/'`;
    const { run } = setUp({ PostToolUse: { '*': [replace(`s/token/${by}/`), replace('s/other//')] } });
    expect(await run('after_tool', { tool, args: {}, result: 'token' })).toEqual({ result });
  },
);

test("Stop's additionalContext keeps the turn going", async () => {
  const { run } = setUp({ Stop: { '': specific({ additionalContext: 'Lint it.' }) } });
  expect(await run('before_stop', { exit_reason: 'stop', continues: 0, answer: '' })).toEqual({ continue: 'Lint it.' });
});

test("what SessionStart exports in CLAUDE_ENV_FILE reaches the session's commands, and its subagents'", async () => {
  const script = `set -eu; echo 'export A="$HOME/a b"; B=1' >> "$CLAUDE_ENV_FILE"; echo Ready.`;
  const { run, before, home, directory } = setUp({ SessionStart: { '': script } });
  expect(await run('before_turn', { turn: 0, history: [message('Hi')] })).toEqual({ context: 'Ready.' });
  const env = { A: `${home}/a b` };
  expect(await before('bash', {})).toEqual({ env });
  expect(await before('shell', {}, { session: { id: 'ses_2', parent: 'ses_1', directory } })).toEqual({ env });
  expect(await before('bash', {}, { session: { id: 'ses_3', directory } })).toEqual({});
});

test('the owner hears once of a missing script. Its guard holds, and its stop check does not loop', async () => {
  const command = 'python3 "$CLAUDE_PROJECT_DIR"/gone.py';
  const { run, before } = setUp({ PreToolUse: { '*': command }, Stop: { '': command } });
  const actions = [{ type: 'report', message: expect.stringMatching(/can't find its script.*gone\.py/) }];
  const deny = expect.stringContaining('until the owner mends');
  expect([await before('read', {}), await before('read', {})]).toEqual([{ deny, actions }, { deny }]);
  expect(await run('before_stop', { exit_reason: 'stop', continues: 0, answer: '' })).toEqual({ actions });
});

test('add says that it is not confined, and doctor lists what runs and what does not', async () => {
  const { home, root } = setUp({
    PreToolUse: { Bash: 'touch ~/ran', 'Edit|write': 'python3 ~/gone.py' },
    Stop: { '': ['touch ~/ran', { type: 'prompt' }] },
    UserPromptSubmit: { '': 'touch ~/ran' },
    Notification: { '': 'true' },
  });
  writeFiles(root, { [PROJECTS]: '/nowhere', 'config/evolve.jsonc': {} });
  expect((await cli(root, ['add', 'claude-code'])).stdout).toMatch(/runs unconfined.*\n.*would ask you.*every agent/s);
  expect(read(root, 'config/evolve.jsonc')).toContain('"agents": ["*"]');
  const { stdout } = await cli(root, ['doctor', '--test'], { env: { HOME: home } });
  for (const line of [
    /PreToolUse \[Bash\]: touch/,
    /warning.*Notification is not run/,
    /warning.*Stop.*"prompt"/,
    /warning.*nowhere/,
    /warning.*"write" matches no tool/,
    /PreToolUse can't start: .*gone\.py does not exist/,
    /passes its 4 cases/,
  ])
    expect(stdout).toMatch(line);
  expect(existsSync(join(home, 'ran'))).toBe(false);
});
