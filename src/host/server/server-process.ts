import { type ChildProcess, spawn } from 'node:child_process';
import { stripVTControlCharacters } from 'node:util';
import { messageOf } from '../../support/errors.js';

const OUTPUT_TAIL = 1500;
/** The server's last output may still be in the pipe when it exits, so it is waited for this long. */
const PIPE_GRACE = 200;
/** This script stops the server when its own stdin closes, which happens however we end, even by `kill -9`. */
const WATCHDOG = 'read _; kill -s TERM -- "-$0"';

/** One `opencode serve` on loopback, in a process group of its own. */
export class ServerProcess {
  /** Resolves when the server listens. It never settles if the server ends first. */
  readonly listening: Promise<void>;
  /** Resolves with how the server ended, and what it printed last. */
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

  /**
   * Stops the server before the rest of its group, so that its git commands can finish. If the child is only a launcher
   * script, the signal to the group reaches the server.
   */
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
