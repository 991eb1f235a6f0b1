import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { processes } from '../support/processes.js';
import { samplesOf } from '../support/samples.js';
import { folderWith, isRunning, PACKAGE, read, scratchFolder, until, writeFiles } from '../support/scratch.js';

const SH = '#!/bin/sh\n';
const BIG = { history: 'x'.repeat(5_000_000) };

/** The plugin runs on opencode's Bun, whose child processes differ from Node's, so each case runs on both. */
export function runHookCases({ runHook, binary, env }) {
  async function run(script, { root = scratchFolder(), file = 'a', ...rest } = {}) {
    writeFiles(root, { [`hooks/${file}`]: script });
    return {
      root,
      ...(await runHook({ root, file, stage: 'idle', fields: {}, prompts: {}, timeout: 20_000, ...rest })),
    };
  }

  test('gets its stage, input and workspace, with spaces and accents in its path', async () => {
    const root = join(scratchFolder(), 'mön $HOME space');
    const script = `${SH}cat > input; printf '%s' "$1 $OPENCODE_EVOLVE_WORKSPACE" > seen; echo note >&2; printf '{"log": "hi"}\\nnoise'`;
    const { outcome, log } = await run(script, { root, file: 'é a;b', prompts: { p: 'é' }, fields: { answer: 'x' } });
    expect({ outcome, log }).toEqual({ outcome: 'ok', log: 'hi\nnoise\nnote' });
    expect(JSON.parse(read(root, 'input'))).toMatchObject({
      hook: 'idle',
      cwd: root,
      prompts: { p: 'é' },
      answer: 'x',
    });
    expect(read(root, 'seen')).toBe(`idle ${root}`);
  });

  test.each([
    ['never reads 5 MB of stdin', `printf '{"continue": "é"}'`, 'é'],
    ['splits a character between two writes', `printf '{"continue": "\\303'; sleep 0.1; printf '\\251"}'`, 'é'],
    ['prints invalid UTF-8', `printf '\\377 noise\\n{"continue": "a\\351"}'`, 'a\uFFFD'],
    [
      'prints 10 MB',
      `printf '{"continue": "'; head -c 10000000 /dev/zero | tr '\\0' x; printf '"}'`,
      'x'.repeat(10_000_000),
    ],
  ])('is read when it %s', async (_, script, text) => {
    const { result } = await run(SH + script, { fields: BIG });
    expect(result.continue === text).toBe(true);
  });

  test.each([
    ['exits with an error', `${SH}echo '{"continue": "x"}'; echo 'the cause' >&2; exit 3`, /code 3\nthe cause/],
    ['is killed', `${SH}kill -9 $$`, /killed by SIGKILL/],
    ['prints without end', `${SH}yes`, /more than 16 MiB/],
    ['floods stderr', `${SH}yes >&2`, /more than 16 MiB/],
    ['prints a wrong type', `${SH}echo '{"continue": 1}'`, /"continue" must be a string/],
    ['has a CRLF shebang', '#!/bin/sh\r\n', /CRLF/],
    ['has a CRLF shebang with env', '#!/usr/bin/env sh\r\n', /CRLF/],
    ['has a BOM', '\uFEFF#!/usr/bin/env python3\nprint(1)', /byte-order mark/],
    ['has no shebang', 'print(1)', /no shebang/],
    ['lacks its interpreter', '#!/no/such/python\n', /"\/no\/such\/python" does not exist/],
    ['lacks its interpreter on the PATH', '#!/usr/bin/env no-such\n', /"no-such" is not on the PATH/],
  ])('fails with the cause, and its output dropped, when it %s', async (_, script, message) => {
    const { outcome, result, failure } = await run(script);
    expect({ outcome, result }).toEqual({ outcome: 'failed', result: {} });
    expect(failure).toMatch(/^hooks\/a failed at idle: /);
    expect(failure).toMatch(message);
  });

  test('loses its whole process group at the timeout, though it ignores SIGTERM', async () => {
    const { root, failure } = await run(`${SH}trap '' TERM; sleep 300 & echo $! $$ > pids; wait`, { timeout: 500 });
    expect(failure).toContain('timed out (hook_timeout is 500 ms)');
    await until(() => !read(root, 'pids').trim().split(' ').some(isRunning));
  });

  test('has finished when it exits, and the daemon that it leaves may go on writing', async () => {
    const script = `${SH}exec 3<&0; (sleep 0.5; echo late; touch survived; exec sleep 300) <&3 & echo $! > pid; echo '{"continue": "x"}'`;
    const { root, result } = await run(script, { fields: BIG, linger: 1500 });
    expect(result).toEqual({ continue: 'x' });
    await until(() => existsSync(join(root, 'survived')), 5000);
    expect(process.kill(Number(read(root, 'pid')))).toBe(true);
  });

  test('"unknown hook" is no failure, and a huge timeout works', async () => {
    const script = `${SH}sleep 0.1; echo "{\\"error\\": \\"unknown hook: $1\\"}"; exit 1`;
    expect(await run(script, { timeout: 2 ** 40 })).toMatchObject({ outcome: 'unhandled' });
  });

  test('leaves no process or file descriptor in many runs', async () => {
    const root = folderWith({
      'hooks/good': `${SH}echo {}`,
      'hooks/bad': `${SH}exit 1`,
      'hooks/crlf': '#!/bin/sh\r\n',
      'hooks/hangs': `${SH}sleep 300`,
      'run.mjs': `import { readdirSync } from 'node:fs';
      import { runHook } from ${JSON.stringify(join(PACKAGE, 'dist/hooks/running/run-hook.js'))};
      const files = ['hangs', 'crlf', 'bad', ...Array(17).fill('good')];
      async function measure(rounds) {
        for (let round = 0; round < rounds; round++) {
          await Promise.all(files.map((file) => runHook({ root: process.cwd(), file, stage: 'idle', fields: {}, prompts: {}, timeout: file === 'hangs' ? 20 : 20000 })));
        }
        await new Promise((resolve) => setTimeout(resolve, 200));
        return readdirSync('/dev/fd').length;
      }
      console.log(JSON.stringify([await measure(1), await measure(${samplesOf(30)})]));
      process.stdin.resume();`,
    });
    const child = execa(binary, ['run.mjs'], { cwd: root, env });
    try {
      const [before, after] = JSON.parse((await Promise.race([once(child.stdout, 'data'), child]))[0]);
      expect(after).toBeLessThanOrEqual(before);
      // The shell that would end the hooks after a kill stays for a moment.
      await expect
        .poll(() => processes().filter(({ parent }) => parent === child.pid), { timeout: 30_000 })
        .toEqual([]);
    } finally {
      child.stdin.end();
      await child;
    }
  });
}
