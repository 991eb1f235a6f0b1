import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { PATH_WITH_BUBBLEWRAP, whyNoBubblewrap } from '../support/bubblewrap.js';
import { cli } from '../support/cli.js';
import { majorsOr } from '../support/opencode.js';
import { read, shellHook, until, writeFiles } from '../support/scratch.js';
import { startWorld } from '../support/world.js';
import { claudeSettings, patchOf, says, specific } from './claude-settings.js';
import { startNtfy } from './services.js';

const PROTECT = `import json, sys
from rules import PROTECTED
if json.load(sys.stdin)["tool_input"]["file_path"].endswith(PROTECTED):
    print("That file is protected.", file=sys.stderr)
    sys.exit(2)
`;

describe.each(majorsOr(2))('the ready-made hooks on opencode %i', (major) => {
  const [shell, patch, path] = major === 1 ? ['bash', 'apply_patch', 'filePath'] : ['shell', 'patch', 'path'];
  let world;
  const useHooks = (events) => writeFiles(world.env().HOME, { '.claude/settings.json': claudeSettings(events) });
  const inProject = (name) => join(world.directory, name);
  const linesOf = (name) =>
    read(inProject(name))
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));

  beforeAll(async () => {
    const settings = { heartbeat_ms: 0, confine: whyNoBubblewrap() ? 'environment' : 'full' };
    world = await startWorld(major, { serving: false, settings });
    await cli(world.root, ['add', 'claude-code']);
    // opencode offers its patch tool only to a model with such a name.
    const options = { baseURL: world.model.url, apiKey: 'none' };
    const mock = { npm: '@ai-sdk/openai-compatible', options, models: { one: {}, 'gpt-5': {} } };
    const permission = { bash: { '*': 'allow', 'touch *': 'ask', 'touch never': 'deny' } };
    world.opencode = await world.serve({
      config: { provider: { mock }, permission },
      env: { PATH: PATH_WITH_BUBBLEWRAP },
    });
  });
  afterAll(() => world.stop());

  test("a listed project's guard stops writes, edits and patches, and its formatter runs", async () => {
    writeFiles(world.root, { 'config/claude-code-projects.txt': world.directory });
    writeFiles(world.directory, {
      '.claude/protect.py': PROTECT,
      '.claude/rules.py': 'PROTECTED = ".lock"',
      '.claude/settings.json': claudeSettings({
        PreToolUse: { 'Edit|Write': 'python3 "$CLAUDE_PROJECT_DIR"/.claude/protect.py' },
        PostToolUse: {
          'Edit|Write': `echo formatted >> "$(grep -o '"file_path":"[^"]*' | cut -d'"' -f4)"; echo Lint it. >&2; exit 2`,
        },
      }),
      'a.lock': 'old\n',
    });
    const results = [
      ...(await world.use(
        await world.opencode.session(),
        ['write', { [path]: inProject('a.lock'), content: 'new' }],
        ['edit', { [path]: 'a.lock', oldString: 'old', newString: 'new' }],
        ['write', { [path]: 'written', content: 'new\n' }],
      )),
      ...(await world.use(
        await world.opencode.session({ model: 'gpt-5' }),
        [patch, patchOf('*** Add File: no', '+x', '*** Update File: a.lock', '@@', '-old', '+new')],
        [patch, patchOf('*** Update File: README.md', '*** Move to: a.lock', '@@', '-A project.', '+new')],
        [patch, patchOf('*** Add File: patched', '+new')],
      )),
    ];
    const each = ['is protected', 'is protected', 'Lint it.'].map((text) => expect.stringContaining(text));
    expect(results).toEqual([...each, ...each]);
    const texts = ['a.lock', 'written', 'patched'].map((name) => read(inProject(name)));
    expect(texts).toEqual(['old\n', 'new\nformatted\n', 'new\nformatted\n']);
    expect(existsSync(inProject('no'))).toBe(false);
  });

  test('commands rewrite calls and answer prompts, but override no rule that denies', async () => {
    const when = (word, command) => `if grep -q 'touch ${word}'; then ${command}; fi`;
    const updatedInput = { command: 'touch rewritten', description: 'Touch it' };
    useHooks({
      PreToolUse: {
        Bash: [
          when('first', specific({ permissionDecision: 'allow', updatedInput, additionalContext: 'It was changed.' })),
          when('never', specific({ permissionDecision: 'allow' })),
        ],
      },
      PermissionRequest: {
        Bash: [
          when('second', specific({ decision: { behavior: 'allow' } })),
          when('third', specific({ decision: { behavior: 'deny', message: 'Not that one.' } })),
        ],
      },
    });
    const names = ['first', 'second', 'third', 'never'];
    const calls = names.map((name) => [shell, { command: `touch ${name}` }]);
    const results = await world.use(await world.opencode.session(), ...calls);
    expect([...names, 'rewritten'].filter((name) => existsSync(inProject(name)))).toEqual(['second', 'rewritten']);
    expect(results[0]).toContain('It was changed.');
    expect(results[2]).toContain('Not that one.');
  });

  test('a session gets context, a stop check, a blocked prompt and a summary', async () => {
    const record = 'cat >> seen.jsonl';
    const check = `tee -a seen.jsonl | grep -q '"stop_hook_active":true' || ${says({ decision: 'block', reason: 'Run the tests.' })}`;
    useHooks({
      SessionStart: { '': record, startup: 'echo It is a new session.' },
      UserPromptSubmit: { '': [record, specific({ additionalContext: 'It is Monday.' })] },
      Stop: { '': check },
      PreCompact: { manual: record },
    });
    // The turn of the test before may reach its Stop only now.
    const seen = () => linesOf('seen.jsonl').filter(({ session_id }) => session_id === session.id);
    const session = await world.opencode.session();
    world.model.on('Run the tests.', 'They pass.');
    await session.say('Hello');
    await until(() => seen().some(({ stop_hook_active }) => stop_hook_active));
    expect(world.model.chats(session.id).map(({ user }) => user)).toEqual([
      expect.stringMatching(/It is a new session\.\nIt is Monday\./),
      'Run the tests.',
    ]);
    expect(read(seen()[0].transcript_path)).toMatch(/"role":"user","content":"Hello".*"text":"They pass\."/s);

    useHooks({
      PreCompact: { manual: record },
      SessionStart: { '': record },
      UserPromptSubmit: { '': 'exit 2' },
      Stop: { '': record },
    });
    await session.compact();
    await session.say('My password is hunter2');
    expect(world.model.chats(session.id)).toHaveLength(2);
    expect(
      seen().map((each) => [
        each.hook_event_name,
        each.source ?? each.prompt ?? each.last_assistant_message ?? each.trigger,
      ]),
    ).toEqual([
      ['SessionStart', 'startup'],
      ['UserPromptSubmit', 'Hello'],
      ['Stop', 'ok'],
      ['Stop', 'They pass.'],
      ['PreCompact', 'manual'],
      ['SessionStart', 'compact'],
    ]);
  });

  test("the agent's long report reaches ntfy, added while opencode runs", async () => {
    useHooks({});
    const ntfy = await startNtfy();
    writeFiles(world.root, { '.env': `NTFY_URL=${ntfy.url}\n` });
    await cli(world.root, ['add', 'ntfy']);
    const message = 'ü'.repeat(5000);
    await world.use(await world.opencode.session(), ['evolve_report', { message }]);
    // An alert, such as the one about the new .env, may be delivered too.
    const parts = () => ntfy.messages.map(({ text }) => text).filter((text) => text.startsWith('ü'));
    await until(() => parts().join('') === message);
  });

  test('failures fire their own event, output is redacted, and variables reach the shell', async () => {
    const record = 'cat >> after.jsonl';
    useHooks({
      SessionStart: { '': `set -u; echo 'export FROM_START=yes' >> "$CLAUDE_ENV_FILE"` },
      PreToolUse: { Bash: { command: 'exit 2', if: 'Bash(rm *)' } },
      PostToolUse: {
        Bash: [record, { command: specific({ updatedToolOutput: { stdout: '[gone]' } }), if: 'Bash(cat *)' }],
      },
      PostToolUseFailure: { '*': [record, specific({ additionalContext: 'Look again.' })] },
    });
    writeFiles(world.directory, { 'web/token': 'hunter2' });
    const ungranted = { discover: { stages: ['tool_before'] }, tool_before: { env: { UNGRANTED: '!' } } };
    writeFiles(world.root, { 'hooks/ungranted.sh': shellHook(ungranted) });
    onTestFinished(() => rmSync(join(world.root, 'hooks/ungranted.sh')));
    const session = await world.opencode.session();
    const results = await world.use(
      session,
      [shell, { command: 'cat token', workdir: 'web' }],
      [shell, { command: 'echo "set: $FROM_START$UNGRANTED"; exit 3' }],
      [shell, { command: 'sleep 9', timeout: 200 }],
      [shell, { command: 'echo web/token | xargs rm' }],
      [shell, { command: 'touch never' }],
      ['read', {}],
      ['read', { [path]: 'missing' }],
    );
    expect(results.slice(0, 2)).toEqual(['[gone]', expect.stringMatching(/set: yes\n.*Look again\./s)]);
    expect(existsSync(inProject('web/token'))).toBe(true);
    expect((await cli(world.root, ['inbox', '--json'])).stdout).toMatch(/ungranted\.sh answered .*without a grant/);
    const requests = world.model.chats(session.id).map((request) => JSON.stringify(request));
    expect(requests.join()).not.toContain('hunter2');
    expect(requests.at(-1)).toContain('About the failed call of read, a hook says: Look again.');
    expect(linesOf('after.jsonl')).toMatchObject([
      { hook_event_name: 'PostToolUse', cwd: inProject('web') },
      { hook_event_name: 'PostToolUseFailure', error: expect.stringMatching(/^Exit code 3\nset: yes/) },
      { hook_event_name: 'PostToolUseFailure', error: expect.stringContaining('timeout') },
      { hook_event_name: 'PostToolUseFailure', tool_name: 'Read', error: expect.stringContaining('missing') },
    ]);
  });
});
