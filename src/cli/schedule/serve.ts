import { type Command, InvalidArgumentError } from 'commander';
import { createActor, toPromise } from 'xstate';
import type { Say } from '../../actors/serve/provide.js';
import { provideServe } from '../../actors/serve/provide.js';
import { Server } from '../../actors/serve/server.js';
import { localTime } from '../../support/local-time.js';
import { plainJson } from '../../support/plain-text.js';
import { indent } from '../../support/strings.js';
import { type CommonOptions, openWorkspace, print, workspaceCommand } from '../shared.js';

interface Options extends CommonOptions {
  port?: number;
}

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

export function serveCommand(): Command {
  return workspaceCommand('serve', 'run the heartbeat with no terminal, until a signal; with --json, one event a line')
    .option('--port <port>', 'the port on 127.0.0.1 (default: a free one)', toPort)
    .action(serve);
}

async function serve(options: Options): Promise<void> {
  const workspace = openWorkspace(options);
  const say = eventPrinter(options);
  const onExit = (cause: string): void => running.send({ type: 'exited', cause });
  const server = new Server({ root: workspace.root, port: options.port, onExit });
  const running = createActor(provideServe(server, workspace, say));
  for (const signal of SIGNALS) {
    // This replaces the handlers that make every other command exit at once.
    process.removeAllListeners(signal).on(signal, () => running.send({ type: 'stop' }));
  }
  await toPromise(running.start());
  const snapshot = running.getSnapshot();
  if (snapshot.matches('failed')) throw new Error(snapshot.context.cause);
  say('stopped', 'Stopped.');
}

function eventPrinter({ json }: Options): Say {
  return (event, message, more) => {
    const { date, time } = localTime(Date.now(), null);
    if (json) print(plainJson({ time: new Date().toISOString(), event, message, ...more }));
    else print(`${date} ${time} ${indent(message).trimStart()}`);
  };
}

function toPort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError('Expected a whole number up to 65535.');
}
