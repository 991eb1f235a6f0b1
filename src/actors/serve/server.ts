import { loadDirectory, type ServerAddress, unloadAll } from '../../host/server/server-api.js';
import { ServerProcess } from '../../host/server/server-process.js';
import { findOpencode, freePort, majorOf, serverEnvironment } from '../../host/server/server-setup.js';
import type { Readiness } from '../../machines/serve/serve-machine.js';
import { isWorkspace, notAWorkspace } from '../../workspace/locate.js';

interface ServerOptions {
  root: string;
  /** With no port, each start takes a free one. */
  port?: number;
  onExit(cause: string): void;
}

/** Starts, checks and stops the opencode that `serve` runs. */
export class Server {
  #running?: { process: ServerProcess; address: ServerAddress };

  constructor(private readonly options: ServerOptions) {}

  describe(): { pid?: number; url: string; major: number } {
    const { process, address } = this.running();
    return { pid: process.pid, url: `http://127.0.0.1:${address.port}`, major: address.major };
  }

  async launch(signal: AbortSignal): Promise<Readiness> {
    const { root, onExit } = this.options;
    const program = findOpencode();
    if (!program) return { lack: `There is no \`opencode\` on the PATH (${process.env.PATH ?? ''}).` };
    if (!isWorkspace(root)) return { lack: notAWorkspace(root) };
    const major = await majorOf(program, signal);
    const port = this.options.port || (await freePort());
    signal.throwIfAborted();

    const { env, auth } = serverEnvironment(major, root);
    const running = { process: new ServerProcess(program, port, root, env), address: { major, port, auth } };
    this.#running = running;
    running.process.ended.then((cause) => this.#running === running && onExit(cause));
    await running.process.listening;
    return {};
  }

  async load(signal: AbortSignal): Promise<Readiness> {
    if (await loadDirectory(this.running().address, this.options.root, signal)) return {};
    return {
      lack: "opencode did not load the plugin. `opencode-evolve init --register` adds it to opencode's global config; if it is there, see opencode's log.",
    };
  }

  drain(signal: AbortSignal): Promise<void> {
    return unloadAll(this.running().address, signal);
  }

  async terminate(): Promise<void> {
    await this.#running?.process.terminate();
  }

  kill(): void {
    this.#running?.process.kill();
    this.#running = undefined;
  }

  private running() {
    if (!this.#running) throw new Error('opencode is not running');
    return this.#running;
  }
}
