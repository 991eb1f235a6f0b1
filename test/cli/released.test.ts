import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, test } from 'vitest';
import { cli } from '../support/cli.js';
import { writeFiles } from '../support/scratch.js';
import { helloWorkspace } from '../support/world.js';

const COMMON = ['-w, --workspace <dir>', '--json'];
const any = (type) => expect.any(type);
const json = async (root, ...args) => JSON.parse((await cli(root, [...args, '--json'])).stdout);

test.concurrent.each(
  Object.entries({
    init: ['[dir]', '--register'],
    doctor: [...COMMON, '--test'],
    call: [...COMMON, '<stage>', '-i, --input <json>', '--hook <file>'],
    log: [...COMMON, '-f, --follow', '--hook <file>', '--stage <stage>', '--session <id>', '-n, --lines <count>'],
    inspect: [...COMMON, '--print'],
    simulate: [...COMMON, '--set <field=value...>', '--beats'].concat(
      ['days', 'tokens', 'summary-tokens', 'seconds'].map((name) => `--${name} <count>`),
    ),
  }),
)("%s has a191f1b's flags", async (command, flags) => {
  const { stdout } = await cli(undefined, [command, '--help']);
  expect(flags.filter((flag) => !stdout.includes(flag))).toEqual([]);
});

test("doctor and call have a191f1b's JSON keys", async () => {
  const root = writeFiles(helloWorkspace(), { 'hooks/a': '#!/bin/sh\n[ "$1" = discover ]' });
  const { findings, ...rest } = await json(root, 'doctor');
  expect(rest).toMatchObject({ workspace: root, ok: true });
  expect(findings[0]).toMatchObject({ level: any(String), message: any(String) });
  const run = { file: 'a', stage: 'idle', outcome: 'failed', result: {}, log: '', duration: any(Number) };
  expect(await json(root, 'call', 'idle')).toMatchObject({
    stage: 'idle',
    runs: [{ ...run, failure: any(String) }, { file: 'rules' }],
    skipped: ['hello.py', 'web'].map((file) => ({ file, reason: any(String) })),
    result: {},
  });
});

test("log and inspect have a191f1b's JSON keys", async () => {
  const server = createServer((_, response) => response.end('page'));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  const record = { time: '2026-01-02T03:04:05Z', level: 'debug', hook: 'a', stage: 'idle', outcome: 'ok', duration: 7 };
  const root = writeFiles(helloWorkspace(), {
    'state/evolve/log.jsonl': `${JSON.stringify(record)}\n`,
    [`state/evolve/inspector/${process.pid}.json`]: { version: 1, port, token: 't' },
  });
  expect(await json(root, 'log')).toMatchObject(record);
  expect(await json(root, 'inspect').finally(() => server.close())).toMatchObject({
    urls: [`http://127.0.0.1:${port}/t/`],
  });
});

test("simulate has a191f1b's JSON keys", async () => {
  const settings = ['--set', 'heartbeat_cleanup_count=1'];
  const { plan, assumptions, days, beats } = await json(helloWorkspace(), 'simulate', '--tokens', '9', ...settings);
  const keys = 'on interval cron hours timezone budget timeout skipActive policy maxCount maxTokens';
  expect(Object.keys(plan)).toEqual(expect.arrayContaining(keys.split(' ')));
  expect(assumptions[0]).toEqual(any(String));
  const [text, number] = [any(String), any(Number)];
  expect(days[0]).toMatchObject({
    day: text,
    beats: number,
    cleanups: number,
    tokens: number,
    first: text,
    last: text,
  });
  expect(beats[1]).toMatchObject({
    time: text,
    outcome: 'ok',
    tokens: number,
    cleanup: 'compact',
    session: text,
    sinceCleanup: { beats: 1, tokens: 9 },
  });
});
