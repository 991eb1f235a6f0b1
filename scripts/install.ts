/** `tsx scripts/install.ts [tools] [opencode]`: installs the packages that only tests need, unless they are current. */

import { createHash } from 'node:crypto';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { execa } from 'execa';
import lockfile from 'proper-lockfile';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const PACKAGES: Record<string, { folder: string; what: string }> = {
  tools: { folder: 'test', what: 'the test runner and the linters (about 350 MB)' },
  opencode: { folder: 'test/opencode', what: 'both majors of opencode (about 1.2 GB)' },
};

try {
  for (const name of process.argv.slice(2)) await provide(PACKAGES[name]);
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 1;
}

async function provide({ folder, what }: { folder: string; what: string }): Promise<void> {
  const path = join(ROOT, folder);
  const wanted = createHash('sha256')
    .update(`${process.platform} ${process.arch}`)
    .update(readFileSync(join(path, 'package.json')))
    .update(readFileSync(join(path, 'package-lock.json')))
    .digest('hex');
  // It is written last, so an install that was cut short is made again.
  const stamp = join(path, 'node_modules/.installed');
  const isCurrent = (): boolean => existsSync(stamp) && readFileSync(stamp, 'utf8') === wanted;
  if (isCurrent()) return;

  console.error(`Installing ${what} into ${folder}/node_modules. This is needed once.`);
  // The demo in one terminal and the tests in another must not both install.
  const release = await lockfile.lock(join(path, 'package.json'), { retries: { forever: true, maxTimeout: 1000 } });
  try {
    if (isCurrent()) return;
    await install(path);
    writeFileSync(stamp, wanted);
  } finally {
    await release();
  }
}

async function install(path: string): Promise<void> {
  // If it is a link, npm would empty the folder behind it.
  rmSync(join(path, 'node_modules'), { recursive: true, force: true });
  const start = Date.now();
  const seconds = (): number => Math.round((Date.now() - start) / 1000);
  const ticker = setInterval(async () => {
    const { stdout } = await execa('du', ['-sm', join(path, 'node_modules')], { reject: false });
    console.error(`  ${Number.parseInt(stdout, 10) || 0} MB after ${seconds()} s`);
  }, 3000);
  // opencode's binary is an optional dependency, which its install script puts in place.
  const flags = [
    '--include=optional',
    '--ignore-scripts=false',
    '--no-audit',
    '--no-fund',
    '--no-progress',
    '--loglevel=error',
  ];
  const { failed } = await execa('npm', ['ci', '--prefix', path, ...flags], {
    cwd: path,
    stdin: 'ignore',
    stdout: 'ignore',
    stderr: 'inherit',
    reject: false,
  });
  clearInterval(ticker);
  if (failed) throw new Error(`\`npm ci\` failed in ${path}. Mend what it names above, and run this again.`);
  console.error(`  done in ${seconds()} s`);
}
