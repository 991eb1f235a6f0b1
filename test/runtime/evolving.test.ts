import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { STAGE_NAMES } from '../../src/hooks/stages/names.js';
import { git, shellHook, subjects, writeFiles } from '../support/scratch.js';
import { startRig } from './rig.js';

const PASSES = { 'tests/t': '#!/bin/sh\n' };
const CREATING = { 'config/evolve.jsonc': { self_create: true } };
const tested = (stages, answers = {}, more = {}) => shellHook({ discover: { test: 't', stages, ...more }, ...answers });
const examplesIn = (page) => [...page.matchAll(/```\w+\n(.*?)\n```/gs)].map(([, text]) => text);

describe('evolve_protocol', () => {
  test.each([undefined, 'tools', 'guards'])('the hook on the page %s installs, and passes its cases', async (topic) => {
    const rig = await startRig(CREATING);
    const [content, cases = '[]'] = examplesIn(await rig.use('protocol', { topic }));
    const more = topic === 'guards' ? JSON.parse(examplesIn(await rig.use('protocol', { topic: 'cases' }))[0]) : [];
    const answer = await rig.use('hook_write', { hook: 'a.py', content, cases: [...JSON.parse(cases), ...more] });
    expect(answer).toMatch(topic ? /^Installed hooks\/a.py. It passed \d case/ : /^Installed.*Answer briefly/s);
    expect(answer).not.toMatch(/warning/i);
  });

  test("each stage's example answer is read whole, and has an effect", async () => {
    const rig = await startRig({ 'hooks/h': shellHook({}) });
    for (const stage of STAGE_NAMES) {
      const example = JSON.parse(/^Example answer: (.*)/m.exec(await rig.use('protocol', { topic: stage }))[1]);
      const content = shellHook({ [stage]: example, discover: { stages: [stage], tools: [{ name: 't' }] } });
      writeFiles(rig.root, { 'hooks/h': content });
      const answer = await rig.use('hook_validate', { hook: 'h', stage: stage === 'execute_tool' ? 'h_t' : stage });
      expect(answer).toMatch(/^Output of.*What the plugin would do/s);
      expect(answer).not.toMatch(/no effect|does not handle/);
      for (const key of Object.keys(example)) expect(answer).toContain(`"${key}":`);
    }
  });

  test('an unknown topic gets the list of topics', async () => {
    const rig = await startRig({});
    expect(await rig.use('protocol', { topic: 'constructor' })).toMatch(/no topic.*tools, cases.*tool_before/);
  });
});

describe('trying', () => {
  const HOOK = shellHook({
    discover: { stages: ['tool_before'], tools: [{ name: 'save', parameters: { text: 'A text' } }] },
    tool_before: `grep -q admin && echo '{"deny": "shut"}'; true`,
    execute_tool: `touch saved; echo '{"result": "saved"}'`,
  });

  test('shows what the plugin would do, and changes nothing', async () => {
    const rig = await startRig({ 'hooks/h': HOOK });
    const admin = { stage: 'tool_before', input: { args: { url: '/admin' } } };
    for (const [args, answer] of [
      [admin, /the call is denied: shut$/],
      [{ stage: 'before_tool' }, /the call goes through$/],
      [
        { ...admin, content: HOOK.replace('deny', 'block') },
        /`block` has no effect here; .*answer `deny`.*Nothing was installed/s,
      ],
      [{ ...admin, content: HOOK.replace('; true', '; exit 3') }, /exited with code 3.*goes through/s],
      [{ stage: 'h_save', input: { text: 'a' } }, /the model gets: saved/],
      [{ stage: 'execute_tool', input: { tool: 'save', args: { text: 'a' } } }, /the model gets: saved/],
      [{ stage: 'h_save', input: { txt: 'a' } }, /Wrong arguments for h_save/],
      [
        { stage: 'h_save', input: { text: 'a' }, content: HOOK.replace('touch saved', 'echo plain; exit') },
        /model gets: .*JSON object.*printed: plain/,
      ],
      [{ stage: 'idle' }, /not run, because "stages"/],
      [{ stage: 'pre_tool', content: `${HOOK}#\n` }, /^Refused: "pre_tool" is neither.*h_save/],
      [{ input: {} }, /needs "stage"/],
    ])
      expect(await rig.use('hook_validate', { hook: 'h', ...args })).toMatch(answer);
    expect([rig.read('hooks/h'), existsSync(join(rig.root, 'saved'))]).toEqual([HOOK, false]);
  });

  test('an added stage runs on its sample, and the answer names what was not run', async () => {
    const rig = await startRig({
      'hooks/h': tested(['idle']),
      'hooks/unlisted': tested(undefined, {}, { rehearse: ['compacting'] }),
      ...PASSES,
    });
    const adding = (answer) => tested(['idle', 'tool_before'], { tool_before: answer });
    expect(await rig.write(adding({ error: 'blocked' }))).toMatch(
      /^Refused.*sample input.*goes through.*answer `deny`/s,
    );
    expect(await rig.write(adding({ block: true }))).toMatch(
      /^Installed.*sample input of tool_before.*"block".*not run: idle\./s,
    );
    const crashing = tested(undefined, { compacting: 'exit 1' }, { rehearse: ['compacting'] });
    expect(await rig.write(crashing, 'unlisted')).toMatch(/^Refused.*sample input.*compacting/s);
  });

  test('a stage that does not exist is refused, unless it was there before or the hook asks for no check', async () => {
    const rig = await startRig({ 'hooks/h': tested(['old_slip']), 'hooks/plain': shellHook({}), ...PASSES });
    expect(await rig.write(tested(['old_slip', 'tool_befor']))).toMatch(/^Refused.*"tool_befor".*mean "tool_before"/);
    expect(await rig.write(tested(['old_slip', 'idle']))).toMatch(/^Installed/);
    expect(await rig.write(shellHook({ discover: { stages: ['idel'] } }), 'plain')).toMatch(
      /^Installed.*Warning.*"idle"/s,
    );
  });

  test.each([
    ['echo sour; exit 1', true],
    ['echo sour; sleep 60', true],
    ['echo sour; ! grep -q new hooks/h', false],
  ])('the refusal by the test `%s` says whether it fails without the edit too', async (script, anyway) => {
    const settings = script.includes('sleep') ? { validation_timeout: 1500 } : {};
    const rig = await startRig({
      'hooks/h': tested([]),
      'tests/t': `#!/bin/sh\n${script}\n`,
      'config/evolve.jsonc': settings,
    });
    const answer = await rig.write(`${tested([])}# new\n`);
    expect([/^Refused: tests\/t.*output:\nsour/s.test(answer), answer.includes('without this edit too')]).toEqual([
      true,
      anyway,
    ]);
  });

  test("a prompt's edit says how each request grows", async () => {
    const twice = `printf '{"system": "%s %s"}' "$(cat prompts/chat.md)" "$(cat prompts/chat.md)"`;
    const rig = await startRig({
      'hooks/h': shellHook({ mutate_request: twice }),
      'prompts/chat.md': 'a',
      'prompts/beat.md': 'abcde',
    });
    expect(await rig.use('prompt_write', { prompt: 'chat.md', content: 'a'.repeat(21) })).toContain(
      'Each request grows by 40 characters (about 10 tokens).',
    );
    expect(await rig.use('prompt_write', { prompt: 'beat.md', content: 'a' })).toMatch(
      /holds this prompt shrinks by 4 characters.*No hook puts/,
    );
  });
});

describe('creating', () => {
  const NEW = shellHook({ discover: { stages: ['idle'], tools: [{ name: 't' }] }, idle: 'exit 1' });
  const has = (rig, file) => existsSync(join(rig.root, file));

  test('without the setting, the refusal names it', async () => {
    const rig = await startRig({});
    expect(await rig.write(NEW)).toContain('self_create');
    expect(await rig.use('prompt_write', { prompt: 'a.md', content: 'a' })).toContain('self_create');
  });

  test('refuses odd names, and a hook that does not register or would take what is not its own', async () => {
    const rig = await startRig({
      'config/evolve.jsonc': { self_create: true, hook_grants: { granted: { network: true } } },
      'hooks/guard.py': `${shellHook({ discover: { guard: true, tools: [{ name: 't' }] } })}: import json\n`,
      'hooks/__helper': 'mine',
    });
    for (const name of [
      '../x',
      'a/b',
      '.x',
      '__helper',
      'x.bak',
      '-x',
      'a b',
      '*',
      '',
      'x'.repeat(65),
      'GUARD.py',
      'json.py',
      'granted',
    ])
      expect(await rig.write(NEW, name), name).not.toMatch(/^Installed/);
    for (const [content, cause] of [
      ['echo', /shebang/],
      [shellHook({ discover: 'exit 1' }), /failed at discover/],
      [shellHook({ discover: { stages: ['idel'] } }), /no such stage/],
      [shellHook({ discover: { test: 'missing' } }), /tests\/missing/],
      [shellHook({ discover: { name: 'guard', tools: [{ name: 't' }] } }), /has a tool guard_t already/],
      [shellHook({ compacting: 'exit 1' }), /sample input/],
    ])
      expect(await rig.write(content)).toMatch(new RegExp(`^Refused.*${cause.source}.*hooks/h was not`, 's'));
    expect(await rig.use('hook_list')).toBe('guard.py');
    expect(await rig.use('prompt_write', { prompt: 'notes', content: 'a' })).toMatch(/must end in \.md/);
  });

  test('the number of files has a limit', async () => {
    const prompts = Object.fromEntries(Array.from({ length: 100 }, (_, index) => [`prompts/${index}.md`, 'a']));
    const rig = await startRig({ ...CREATING, ...prompts });
    expect(await rig.use('prompt_write', { prompt: 'more.md', content: 'a' })).toMatch(/100 prompts.*limit/);
  });

  test.each([true, false])(
    'with git_commit %s, a rollback or a revert removes a new file, and loses nothing',
    async (git_commit) => {
      const rig = await startRig({
        'config/evolve.jsonc': { self_create: true, git_commit },
        'prompts/own.md': 'mine',
      });
      expect(await rig.write(NEW)).toMatch(/^Installed.*New tools: h_t/s);
      expect(statSync(join(rig.root, 'hooks/h')).mode & 0o100).not.toBe(0);
      await rig.run('idle', {}, 3);
      expect([has(rig, 'hooks/h'), rig.notes]).toEqual([
        false,
        [expect.stringMatching(/by removing it.*Undone: "Create hooks\/h"/)],
      ]);
      expect(await rig.use('history', { file: 'hooks/h' })).toMatch(git_commit ? /Create hooks\/h/ : /copy-\d+/);
      expect([await rig.use('revert', { file: 'hooks/h' }), rig.read('hooks/h')]).toEqual([
        expect.stringMatching(/^Installed/),
        NEW,
      ]);

      await rig.use('prompt_write', { prompt: 'new.md', content: '' });
      for (const file of ['hooks/h', 'prompts/new.md'])
        expect([await rig.use('revert', { file }), has(rig, file)]).toEqual([expect.stringMatching(/^Removed/), false]);
      expect(await rig.use('revert', { file: 'prompts/own.md' })).toMatch(/no earlier version/);
    },
  );

  test("a revert to a commit without the file removes only the agent's own", async () => {
    const rig = await startRig(CREATING);
    const commit = git(rig.root, 'rev-parse', 'HEAD');
    writeFiles(rig.root, { 'hooks/own': NEW });
    await rig.write(NEW);
    await rig.write(`${NEW}# more\n`);
    expect(await rig.use('revert', { file: 'hooks/own', commit })).toMatch(/has no hooks\/own/);
    expect(await rig.use('revert', { file: 'hooks/h', commit })).toMatch(/^Removed/);
  });
});

describe('reasons', () => {
  test("a reason is the commit's subject, as text", async () => {
    const rig = await startRig({ 'prompts/a.md': '0' });
    const reasons = ['--amend $(touch x) `id`', '# Größe\n\x1b[2J\0two', ' ', 'long '.repeat(40)];
    for (const [index, reason] of reasons.entries())
      await rig.use('prompt_write', { prompt: 'a.md', content: `x${index}`, reason });
    expect(subjects(rig.root).slice(1)).toEqual([
      reasons[0],
      '# Größe [2J two',
      'Write prompts/a.md',
      expect.stringMatching(/^long .*…$/),
    ]);
    expect(git(rig.root, 'log', '-1', '--format=%b')).toContain(reasons[3].trim());
  });

  test('no commit is named after a tool that only reads', async () => {
    const rig = await startRig({ 'hooks/h': shellHook({ idle: 'date +%N >> seen' }) });
    for (const tool of ['read', 'evolve_hook_read', 'evolve_history']) {
      await rig.during(tool, {}, () => rig.run('idle'));
      await rig.settled();
    }
    await rig.during('h_save', {}, { saved: 'a' });
    await rig.settled();
    expect(subjects(rig.root).filter((subject) => subject.startsWith('Run'))).toEqual(['Run h_save']);
  });

  test('an edit in a beat or a job is reported, and one in a chat is not', async () => {
    const rig = await startRig({ 'prompts/a.md': '0' });
    for (const run of [undefined, 'heartbeat', 'job:tidy']) {
      rig.unattended = run;
      await rig.use('prompt_write', { prompt: 'a.md', content: String(run), reason: 'Be brief' });
    }
    expect(rig.reported).toEqual([
      'In a beat, the agent edited prompts/a.md: Be brief',
      'In the job tidy, the agent edited prompts/a.md: Be brief',
    ]);
  });
});

test.each([
  ['compacting', 'second', ['fourth', 'third']],
  ['idle', 'start', ['fourth', 'third', 'second', 'first']],
])('a rollback for %s goes back to the version "%s", and says what it undid', async (stage, expected, undone) => {
  const version = (name, script) => `${shellHook({ discover: { stages: [stage] }, [stage]: script })}# ${name}\n`;
  const rig = await startRig({ 'hooks/h': version('start', 'true') });
  for (const reason of ['first', 'second', 'third', 'fourth']) {
    const content = version(reason, /third|fourth/.test(reason) ? '! grep -q odd' : 'true');
    await rig.use('hook_write', { hook: 'h', content, reason });
  }
  await rig.run(stage, { prompt: 'odd' }, 3);
  expect(rig.read('hooks/h')).toBe(version(expected, 'true'));
  expect(rig.notes).toEqual([expect.stringContaining(`Undone: ${undone.map((each) => `"${each}"`).join(', ')}.`)]);
});
