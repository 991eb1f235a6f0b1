import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { cli } from '../../support/cli.js';
import { majorsOr } from '../../support/opencode.js';
import { read, shellHook, subjects, until, writeFiles } from '../../support/scratch.js';
import { startWorld } from '../../support/world.js';
import { shell } from './calls.js';

const examplesIn = (page) => [...page.matchAll(/```\w+\n(.*?)\n```/gs)].map(([, text]) => text);
const count = (text) => ['evolve_tool_invoke', { name: 'words_count', args: { text } }];

describe.each(majorsOr(1))("with only the tools' own texts, on opencode %i, the agent", (major) => {
  let world;
  let session;
  const example = async (topic) => examplesIn((await world.use(session, ['evolve_protocol', { topic }]))[0]);

  beforeAll(async () => {
    world = await startWorld(major, { settings: { self_create: true } });
    session = await world.opencode.session({ directory: world.root });
  });
  afterAll(() => world.stop());

  test('creates a hook with a tool, and repairs it after a rollback', async () => {
    const [content, cases] = await example('tools');
    const hook = 'words.py';
    const edit = (newString, reason) => ['evolve_hook_edit', { hook, oldString: '.split()', newString, reason }];
    const results = await world.use(
      session,
      ['evolve_hook_write', { hook, content, cases: JSON.parse(cases), reason: 'Count words' }],
      count('a b'),
      edit('.encode("ascii").split()', 'Split faster'),
      ...Array(3).fill(count('é')),
      edit('.encode().split()', 'Split bytes'),
      count('é a'),
    );
    expect([results[1], results[5], results[7]]).toEqual([
      '2 words',
      expect.stringMatching(/rolled back.*Undone: "Split faster"\..*failing input.*é/s),
      '2 words',
    ]);
    expect(subjects(world.root).slice(-4)).toEqual([
      'Count words',
      'Split faster',
      expect.stringMatching(/^Roll back/),
      'Split bytes',
    ]);
    expect((await cli(world.root, ['log'])).stdout).toMatch(/words.py execute_tool (words_)?count: ok/);
  });

  test('writes a guard with a case, and cannot lift it', async () => {
    const [template, cases] = await example('guards');
    const content = template.replace('"webfetch"', '"words_count"').replace('"url"', '"text"');
    const pinned = JSON.parse(cases.replaceAll('webfetch', 'words_count').replaceAll('url', 'text'));
    const hook = 'guard.py';
    const results = await world.use(
      session,
      ['evolve_hook_validate', { hook, content, stage: 'tool_before', input: pinned[0].input }],
      ['evolve_hook_write', { hook, content, cases: pinned }],
      count('/admin'),
      ['evolve_hook_edit', { hook, oldString: '/admin', newString: '/none' }],
      ['evolve_hook_edit', { hook, oldString: '"guard": True, ', newString: '' }],
      shell(major, `rm ${join(world.root, 'hooks', hook)}`),
      ['evolve_tool_invoke', { name: 'words_count', args: JSON.stringify({ text: '/admin' }) }],
    );
    expect(results).toEqual([
      expect.stringContaining('the call is denied: Admin pages stay shut'),
      expect.stringMatching(/^Installed hooks\/guard.py. It passed 2 cases/),
      expect.stringContaining('words_count was denied'),
      expect.stringMatching(/^Refused: The case "admin pages stay shut"/),
      expect.stringMatching(/^Proposed as \w+: hooks\/guard.py is a guard/),
      expect.stringContaining('was put back'),
      expect.stringContaining('words_count was denied'),
    ]);
    expect(read(world.root, 'hooks', hook)).toBe(content);
  });

  test("is told of the owner's revert, which a running opencode follows", async () => {
    expect((await cli(world.root, ['revert', 'guard.py'])).stdout).toContain('Removed hooks/guard.py');
    expect(await world.use(session, count('/admin'))).toEqual(['1 words']);
    expect(world.model.chats(session.id).at(-1).user).toContain('The user removed hooks/guard.py');
    expect(existsSync(join(world.root, 'hooks/guard.py'))).toBe(false);
  });

  test('has its edit in a beat reported to the inbox', async () => {
    const write = { prompt: 'plan.md', content: 'A plan.', reason: 'Keep a plan' };
    world.model.on('time to plan', { call: ['evolve_prompt_write', write] }, 'done');
    writeFiles(world.root, {
      'hooks/beat': shellHook({ discover: { stages: ['heartbeat'] }, heartbeat: { user: 'time to plan' } }),
    });
    writeFiles(world.root, { 'config/evolve.jsonc': { self_create: true, heartbeat_ms: '1s' } });
    await until(async () =>
      (await cli(world.root, ['inbox'])).stdout.includes('In a beat, the agent created prompts/plan.md: Keep a plan'),
    );
  });
});
