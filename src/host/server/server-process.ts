import { type ChildProcess, spawn } from 'node:child_process';
import { stripVTControlCharacters } from 'node:util';
import { messageOf } from '../../support/errors.js';

const OUTPUT_TAIL = 1500;
/** What it printed last may still be in the pipe when it exits. */
const PIPE_GRACE = 200;
/** Its stdin closes when we end in any way, `kill -9` too. Unwatched, the server would beat on with nobody to stop it. */
const WATCHDOG = 'read _; kill -s TERM -- "-$0"';

/** One `opencode serve` on loopback, in a process group of its own. */
export class ServerProcess {
  /** Never resolves if it ends first. */
  readonly listening: Promise<void>;
  /** Resolves with how it ended, and what it printed last. */
  readonly ended: Promise<string>;
  readonly #closed: Promise<unknown>;
  readonly #child: ChildProcess;
  readonly #watchdog?: ChildProcess;
  #printed = '';

  constructor(program: string, port: number, cwd: string, env: NodeJS.ProcessEnv) {
    const args = ['serve', '--hostname', '127.0.0.1', '--port', String(port)];
    const child = spawn(program, args, { cwd, env, detached: true, stdio: ['ignore', 'pipe', 'pipe'] });
    this.#child = child;
    if (child.pid) {
      const stdio: ['pipe', 'ignore', 'ignore'] = ['pipe', 'ignore', 'ignore'];
      this.#watchdog = spawn('/bin/sh', ['-c', WATCHDOG, String(child.pid)], { detached: true, stdio });
      this.#watchdog.on('error', () => {});
    }
    this.listening = new Promise((resolve) => {
      for (const stream of [child.stdout, child.stderr]) {
        stream.setEncoding('utf8').on('data', (text: string) => {
          if ((this.#printed + text).includes('listening on')) resolve();
          this.#printed = (this.#printed + text).slice(-OUTPUT_TAIL);
        });
      }
    });
    this.#closed = new Promise((resolve) => child.once('close', resolve));
    this.ended = new Promise((resolve) => {
      child.on('error', (error) => resolve(`opencode could not be started: ${messageOf(error)}`));
      child.once('exit', (code, signal) => {
        const describe = (): void => resolve(this.describe(signal ? `was ended by ${signal}` : `exited with ${code}`));
        this.#closed.then(describe);
        setTimeout(describe, PIPE_GRACE).unref();
      });
    });
  }

  get pid(): number | undefined {
    return this.#child.pid;
  }

  /** The server goes first, so that its git commands can finish. Behind a launcher script it is in the rest of the group. */
  async terminate(): Promise<void> {
    this.#child.kill('SIGTERM');
    await this.ended;
    this.signalGroup('SIGTERM');
    await this.#closed;
  }

  kill(): void {
    this.signalGroup('SIGKILL');
    this.#watchdog?.kill('SIGKILL');
    for (const stream of [this.#child.stdout, this.#child.stderr]) stream?.destroy();
  }

  private describe(how: string): string {
    const lines = stripVTControlCharacters(this.#printed).split('\n');
    return [`opencode ${how}`, ...lines.filter((line) => line.trim() && !line.includes('listening on'))].join('\n');
  }

  private signalGroup(signal: NodeJS.Signals): void {
    try {
      if (this.pid) process.kill(-this.pid, signal);
    } catch {
      // It has ended already.
    }
  }
}
