import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { folderWith, PACKAGE, PATH, read, scratchFolder } from '../support/scratch.js';

const NEXT = '<next block>';
const withoutTimes = (text) => text.replace(/\d+ ms/g, 'N ms');

test("the tutorial's commands print what it shows", async () => {
  const steps = [...read(PACKAGE, 'docs/tutorial.md').matchAll(/```sh\n(.*?)```(?:\n\n```text\n(.*?)\n```)?/gs)];
  const command = `#!/bin/sh\nexec "${process.execPath}" "${join(PACKAGE, 'dist/cli/main.js')}" "$@"\n`;
  const bin = join(folderWith({ 'tests/opencode-evolve': command }), 'tests');
  const home = scratchFolder();
  const { all } = await execa('bash', ['-c', steps.map(([, script]) => script).join(`echo '${NEXT}'\n`)], {
    cwd: home,
    env: { HOME: home, PATH: `${bin}:${PATH}` },
    extendEnv: false,
    all: true,
  });

  const printed = withoutTimes(all).split(NEXT);
  const shown = steps.flatMap(([, , output], index) => output?.split('\n').map((line) => [index, line]) ?? []);
  expect(shown.length).toBeGreaterThan(4);
  for (const [index, line] of shown) expect(printed[index]).toContain(withoutTimes(line));
  expect(read(home, 'tutorial/hooks/no-admin.py')).toContain('"/admin"');
});
