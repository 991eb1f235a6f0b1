import type { Socket } from 'node:net';
import { resolve } from 'node:path';
import type { Readable } from 'node:stream';
import { execa, type ResultPromise } from 'execa';
import { readLimited } from '../../support/files.js';
import { formatSize, limits } from '../../support/limits.js';
import { backgroundTimeout } from '../../support/timers.js';
import { removeScratch } from '../../workspace/editable/scratch-copy.js';
import { type Explained, explainConfinement } from '../confinement/explain.js';
import { readFromKeptTmp } from '../confinement/kept-tmp.js';
import { ConfinementError, type Launch, launchOf, rightsOf, type Script } from '../confinement/launch.js';
import { isWithin } from '../confinement/paths.js';
import { ProjectWatch } from '../confinement/project-watch.js';
import { reapAtDeath } from './reaper.js';
import type { RunContext } from './run-context.js';

export type Ending =
  | { kind: 'exit'; code: number | null; signal: string | null }
  | { kind: 'unstartable' | 'confinement'; error: unknown }
  | { kind: 'timeout' | 'aborted' | 'flood' };

export interface Finished {
  ending: Ending;
  stdout: Buffer[];
  stderr: Buffer[];
  /** A sentence for each change to the project that no grant allows. */
  undone?: string[];
}

export interface RunOptions {
  input: string;
  timeout: number;
  signal?: AbortSignal;
  /** The directory of the session that the run is for. */
  directory?: string;
}

/** The Bun of opencode 1.17 decodes the pipes by execa's `encoding`, and crashes on "buffer". This one loses no byte. */
const BYTES = 'latin1';
/** The milliseconds between SIGTERM and SIGKILL. */
const KILL_GRACE = 500;
/** What a program printed is in the pipe when it exits. This is how long to read on where a child holds the pipe open. */
const PIPE_GRACE = 25;
/** A hook may name a pipe as a file, whose reading would never end. */
const READ_TIMEOUT = 10_000;

/** The running programs, each with the id of its process group. */
const running = new Map<Program, number>();
process.once('exit', () => {
  for (const program of running.keys()) program.kill();
});

/** A hook or a test script, started in a process group of its own and waiting for its stdin. */
export class Program {
  /** Settles when the process has been started, or never will be. */
  readonly started: Promise<void>;
  #finished!: Promise<Finished>;
  #subprocess?: ResultPromise;
  #launch?: Launch;
  #stopped?: Ending;
  #isDiscarded = false;

  /** Starts the script under the confinement that the context's settings demand. Never throws. */
  constructor(
    private readonly context: Omit<RunContext, 'prompts' | 'timeout'>,
    private readonly script: Script,
  ) {
    this.started = this.start();
  }

  get isRunning(): boolean {
    return running.has(this);
  }

  /** Whether the program has the rights and the view that it would get if it were started now, in this context. */
  async isAsFreshAs(context: RunContext): Promise<boolean> {
    try {
      return this.#launch?.signature === (await rightsOf(context, this.script)).signature;
    } catch {
      return false;
    }
  }

  /** Adds to an error of this program what confinement has to do with it, if anything. */
  explain(error: string, printed = ''): Explained {
    const launch = this.#launch;
    const { script, context } = this;
    const found = launch && explainConfinement({ launch, script, copyOf: context.copyOf }, `${printed}\n${error}`);
    return { ...found, text: found ? `${error}\n${found.text}` : error };
  }

  /** Reads a file that the program has named, with no more rights than the program has. */
  async readFile(given: string, limit: number): Promise<Buffer> {
    const path = resolve(this.context.root, given);
    const { mounts, tmp } = this.#launch ?? {};
    if (!mounts) return readLimited(path, limit);
    if (tmp && isWithin('/tmp', path) && mounts.accessTo(path) === 'temporary' && !isWithin(this.context.root, path))
      return readFromKeptTmp(tmp, path, limit);
    const instead = ['head', '-c', String(limit + 1), '--', path];
    const reader = new Program(this.context, { ...this.script, keepsTmp: false, instead });
    const { ending, stdout, stderr } = await reader.run({ input: '', timeout: READ_TIMEOUT });
    if (ending.kind !== 'exit' || ending.code !== 0) {
      const cause = String(Buffer.concat(stderr)).replace(/^head: /, '');
      throw new Error(this.explain(cause.trim() || "it can't be read").text);
    }
    const bytes = Buffer.concat(stdout);
    if (bytes.length > limit) throw new Error(`it is larger than ${formatSize(limit)}`);
    return bytes;
  }

  /** Kills the program if it still runs, and removes the `/tmp` that was kept for it. */
  discard(): void {
    this.#isDiscarded = true;
    this.kill();
    const removeTmp = () => (this.#launch?.tmp ? removeScratch(this.#launch.tmp) : undefined);
    this.started
      .then(() => this.#finished)
      .then(removeTmp)
      .catch(() => {});
  }

  /** Writes stdin and waits for the end. Never rejects. */
  async run({ input, timeout, signal, directory }: RunOptions): Promise<Finished> {
    await this.started;
    const { view, followed = [] } = this.#launch?.mounts ?? {};
    const watch = view?.access === 'write' ? new ProjectWatch(this.context.root, view, followed, directory) : undefined;
    const deadline = backgroundTimeout(() => this.stop({ kind: 'timeout' }), timeout);
    const abort = (): void => this.stop({ kind: 'aborted' });
    signal?.addEventListener('abort', abort);
    if (signal?.aborted) abort();
    else this.#subprocess?.stdin?.end(Buffer.from(input));
    const finished = await this.#finished;
    clearTimeout(deadline);
    signal?.removeEventListener('abort', abort);
    return watch ? { ...finished, undone: await watch.end() } : finished;
  }

  /** Signals the whole process group. */
  kill(signal: NodeJS.Signals = 'SIGKILL'): void {
    try {
      if (this.isRunning && this.#subprocess?.pid) process.kill(-this.#subprocess.pid, signal);
    } catch {
      // The group is gone already.
    }
  }

  private async start(): Promise<void> {
    const unstarted = (ending: Ending) => Promise.resolve({ ending, stdout: [], stderr: [] });
    try {
      this.#launch = await launchOf(this.context, this.script);
      const { command, args, cwd, env } = this.#launch;
      const options = { cwd, env, extendEnv: false, detached: true, buffer: false, encoding: BYTES } as const;
      this.#subprocess = this.#isDiscarded ? undefined : execa(command, args, options);
      this.#finished = this.#subprocess ? this.watch(this.#subprocess) : unstarted({ kind: 'aborted' });
    } catch (error) {
      this.#finished = unstarted({ kind: error instanceof ConfinementError ? 'confinement' : 'unstartable', error });
    }
  }

  private stop(ending: Ending): void {
    if (this.#stopped || !this.isRunning) return;
    this.#stopped = ending;
    this.kill('SIGTERM');
    backgroundTimeout(() => this.kill(), KILL_GRACE);
  }

  private async watch(subprocess: ResultPromise): Promise<Finished> {
    const stdout: Buffer[] = [];
    const stderr: Buffer[] = [];
    const failure = subprocess.then(
      () => undefined,
      (error: unknown) => error,
    );
    if (!subprocess.pid) return { ending: { kind: 'unstartable', error: await failure }, stdout, stderr };

    running.set(this, subprocess.pid);
    reapAtDeath([...running.values()]);
    let size = 0;
    let reading = true;
    const collect = (stream: Readable | null, chunks: Buffer[]): Promise<void> =>
      new Promise((resolve) => {
        stream?.on('end', resolve).on('data', (chunk: Buffer | string) => {
          size += chunk.length;
          if (size > limits.hookOutput) this.stop({ kind: 'flood' });
          else if (reading) chunks.push(typeof chunk === 'string' ? Buffer.from(chunk, BYTES) : chunk);
        });
      });
    const closed = Promise.all([collect(subprocess.stdout, stdout), collect(subprocess.stderr, stderr)]);
    // A hook need not read its stdin.
    subprocess.stdin?.on('error', () => {});

    const exit = await new Promise<Ending>((resolve) => {
      subprocess.once('exit', (code, signal) => resolve({ kind: 'exit', code, signal }));
    });
    if (this.#stopped) this.kill();
    running.delete(this);
    reapAtDeath([...running.values()]);
    subprocess.stdin?.destroy();
    await closedOrQuiet(closed, () => size);
    reading = false;
    // A child left behind keeps its pipes, since closing them would kill it at its next write.
    for (const stream of [subprocess.stdout, subprocess.stderr]) (stream as Partial<Socket> | null)?.unref?.();
    return { ending: this.#stopped ?? (size > limits.hookOutput ? { kind: 'flood' } : exit), stdout, stderr };
  }
}

async function closedOrQuiet(closed: Promise<unknown>, size: () => number): Promise<void> {
  for (let round = 0, seen = -1; round < 20 && seen !== size(); round++) {
    seen = size();
    // The immediate lets pending reads run first when the event loop was held up for longer than the timer.
    const pause = new Promise((resolve) => setTimeout(() => setImmediate(resolve), PIPE_GRACE));
    if (await Promise.race([closed, pause])) return;
  }
}
