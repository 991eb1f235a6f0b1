import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { execaSync } from 'execa';
import { processes } from './processes.js';

export const PACKAGE = fileURLToPath(new URL('../..', import.meta.url)).replace(/\/$/, '');
export const HELLO = join(PACKAGE, 'examples/hello');

export const PYTHON =
  process.env.EVOLVE_TEST_PYTHON ?? execaSync('python3', ['-c', 'import sys; print(sys.executable)']).stdout;

/** With Python's own folder first, since a version manager's shim takes longer to start than Python does. */
export const pathWith = (python) => [dirname(python), process.env.PATH].join(':');

export const PATH = pathWith(PYTHON);

const made = [];

export function scratchFolder() {
  made.push(realpathSync(mkdtempSync(join(tmpdir(), 'evolve-test-'))));
  return made.at(-1);
}

export function removeScratchFolders() {
  for (const folder of made.splice(0)) rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
}

/** Writes `{path: content}`. An object is written as JSON, and what is in hooks/ or tests/ is executable. */
export function writeFiles(root, files) {
  for (const [name, content] of Object.entries(files)) {
    const path = join(root, name);
    mkdirSync(dirname(path), { recursive: true });
    const data = typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content);
    writeFileSync(path, data, { mode: /^(hooks|tests)\//.test(name) ? 0o755 : 0o644 });
  }
  return root;
}

export const folderWith = (files) => writeFiles(scratchFolder(), files);

export const read = (...path) => readFileSync(join(...path), 'utf8');

export const readJson = (...path) => JSON.parse(read(...path));

export const git = (root, ...args) =>
  execaSync('git', ['-c', 'user.name=Test', '-c', 'user.email=test@localhost', '-c', 'commit.gpgSign=false', ...args], {
    cwd: root,
    env: { GIT_OPTIONAL_LOCKS: '0' },
  }).stdout;

/** The commits' subjects, the oldest first. */
export const subjects = (root) => git(root, 'log', '--reverse', '--format=%s').split('\n');

export const logOf = (root) =>
  read(root, 'state/evolve/log.jsonl')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

export const alertsOf = (root) => logOf(root).flatMap(({ alert, message }) => (alert ? [message] : []));

/** A shell hook from `{stage: script}`. An object is printed as JSON, and any other stage gets no answer. */
export function shellHook(stages) {
  const script = (body) => (typeof body === 'string' ? body : `cat <<'END'\n${JSON.stringify(body)}\nEND`);
  const cases = Object.entries(stages).map(([stage, body]) => `${stage})\n${script(body)}\n;;`);
  return `#!/bin/sh\ncase "$1" in\n${cases.join('\n')}\nesac\n`;
}

/** Polls until `probe` gives something truthy, and gives that. A slow probe leaves half the time to what it waits for. */
export async function until(probe, limit = 40_000) {
  let failure;
  for (const deadline = Date.now() + limit; Date.now() < deadline; ) {
    const start = performance.now();
    try {
      const found = await probe();
      if (found) return found;
    } catch (error) {
      failure = error;
    }
    await sleep(Math.min(Math.max(performance.now() - start, 20), 1000));
  }
  throw new Error(`Gave up waiting for ${probe}`, { cause: failure });
}

/** Whether a process runs. A zombie that nobody has collected does not. */
export const isRunning = (pid) => processes().some((found) => found.pid === Number(pid) && !found.isZombie);
