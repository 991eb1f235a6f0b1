import { statSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { cli } from '../../support/cli.js';
import { majorsOr } from '../../support/opencode.js';
import { git, read, subjects, until, writeFiles } from '../../support/scratch.js';
import { startWorld } from '../../support/world.js';
import { editFile, shell } from './calls.js';

const HOOK = `#!/usr/bin/env python3
import json, sys
given = json.load(sys.stdin)
def discover(): return {"test": "shallow", "stages": ["mutate_request", "tool_before"], "tools": [{"name": "ping"}]}
def mutate_request(): return {"system": given["prompts"]["chat"].format(who=given["session"]["agent"])}
def tool_before(): return {"deny": "no clocks"} if given["tool"] == "evolve_datetime" else {}
def execute_tool(): return {"result": "pong"}
print(json.dumps(globals()[sys.argv[1]]()))
`;
const FILES = {
  'hooks/h': HOOK,
  'tests/shallow': '#!/bin/sh\necho {} | hooks/h discover\n',
  'prompts/chat.md': 'Hello, {who}.\n',
  'prompts/own.md': 'the only copy\n',
  '.gitignore': 'own.md\n',
  '.env': 'KEY=1\n',
};
const edit = (oldString, newString) => ['evolve_hook_edit', { hook: 'h', oldString, newString }];
const prompt = (name, content) => ['evolve_prompt_write', { prompt: name, content }];
const PING = ['h_ping'];

describe.each(majorsOr(2))('edits that can be trusted on opencode %i', (major) => {
  let world;
  let session;
  const hook = () => read(world.root, 'hooks/h');

  beforeAll(async () => {
    world = await startWorld(major, { files: FILES });
    session = await world.opencode.session({ directory: world.root });
  });
  afterAll(() => world.stop());

  test('slips in hooks and prompts are refused in rehearsal, and a good edit shows what it changes', async () => {
    const results = await world.use(
      session,
      ['evolve_datetime'],
      edit('["agent"]', '["agent_name"]'),
      prompt('chat.md', 'Answer with {"ok": true}'),
      ['evolve_hook_validate', { hook: 'h', content: HOOK.replace('== "evolve_datetime"', '== "other"') }],
      prompt('chat.md', 'Hi, {who}.\n'),
    );
    expect(results.slice(1)).toEqual([
      expect.stringMatching(/^Refused: In rehearsal.*mutate_request.*KeyError: 'agent_name'.*"agent":"build"/s),
      expect.stringMatching(/^Refused: In rehearsal.*KeyError: '"ok"'/s),
      expect.stringMatching(/Nothing was installed.*evolve_datetime.*no longer denied/s),
      expect.stringMatching(/^Saved.*system prompt changes.*-Hello, build\.\n\+Hi, build\./s),
    ]);
    expect(hook()).toBe(HOOK);
    expect(statSync(join(world.root, 'state/evolve/samples/tool_before/h.json')).mode & 0o777).toBe(0o600);
    expect(git(world.root, 'log', '--format=', '--name-only')).not.toMatch(/state|\.env/);
  });

  test('a prompt that git ignores can be reverted', async () => {
    const file = 'prompts/own.md';
    const [, history] = await world.use(
      session,
      prompt('own.md', 'new'),
      ['evolve_history', { file }],
      ['evolve_revert', { file }],
    );
    expect([history, read(world.root, file)]).toEqual([expect.stringMatching(/copy-\d+/), FILES[file]]);
  });

  test('the plan agent can read, and not write', async () => {
    const planning = await world.opencode.session({ agent: 'plan' });
    // Version 2 slips a reminder into the first turn.
    await planning.say('hi');
    const write = { hook: 'h', content: `${HOOK}# planned\n` };
    expect(await world.use(planning, ['evolve_prompt_read', { prompt: 'own.md' }])).toEqual(['the only copy']);
    await world.use(planning, ['evolve_tool_invoke', { name: 'evolve_hook_write', args: write }]);
    await world.use(planning, ['evolve_hook_write', write]);
    expect(hook()).toBe(HOOK);
  });

  test("a hook that opencode's own tools break is rolled back, and one broken by hand is not", async () => {
    const path = join(world.root, 'hooks/h');
    for (const breaking of [
      editFile(major, path, '"pong"', 'pong'),
      shell(major, `sed -i.bak 's/"pong"/pong/' ${path}`),
    ]) {
      const results = await world.use(session, ['read', { filePath: path, path }], breaking, PING, PING, PING, PING);
      expect(results.slice(-2)).toEqual([expect.stringContaining('hooks/h was rolled back'), 'pong']);
    }

    const byHand = HOOK.replace('"pong"', 'mine');
    writeFiles(world.root, { 'hooks/h': byHand });
    await world.use(session, shell(major, 'true'), PING, PING, PING, PING);
    expect(hook()).toBe(byHand);
    writeFiles(world.root, { 'hooks/h': HOOK });
  });

  test('a proposal waits for review, and a running opencode learns of the verdict', async () => {
    writeFiles(world.root, { 'config/evolve.jsonc': { self_edit: 'propose' } });
    const results = await world.use(
      session,
      edit('"pong"', 'pong'),
      prompt('chat.md', 'Yo, {who}.\n'),
      edit('["agent"]', '[0]'),
    );
    expect(results.map((result) => result.split(/[ :]/)[0])).toEqual(['Proposed', 'Proposed', 'Refused']);
    expect(hook()).toBe(HOOK);
    await until(async () => (await cli(world.root, ['inbox'])).stdout.includes('opencode-evolve review'));

    const [first, second] = JSON.parse((await cli(world.root, ['review', '--json'])).stdout).proposals;
    expect((await cli(world.root, ['review', 'accept', first.id])).stdout).toContain('Installed hooks/h, on probation');
    await cli(world.root, ['review', 'reject', second.id, 'too casual']);
    await world.use(session, PING, PING, PING);
    expect(world.model.chats(session.id).at(-1).user).toMatch(/accepted it.*rejected it: too casual/s);
    expect(subjects(world.root).slice(-2)).toEqual(['Edit hooks/h', 'Roll back hooks/h: execute_tool failed 3 times']);
    expect(hook()).toBe(HOOK);
  });
});
