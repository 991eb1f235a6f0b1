import { type Command, InvalidArgumentError } from 'commander';
import { createActor, toPromise } from 'xstate';
import { Server } from '../../actors/serve/server.js';
import { restartDelay, serveMachine } from '../../machines/serve/serve-machine.js';
import { actor } from '../../support/actors.js';
import { localTime } from '../../support/local-time.js';
import { plainJson } from '../../support/plain-text.js';
import { toPlan } from '../../workspace/settings/plan.js';
import type { Workspace } from '../../workspace/workspace.js';
import { type CommonOptions, indent, openWorkspace, print, workspaceCommand } from '../shared.js';

interface Options extends CommonOptions {
  port?: number;
}

type Say = (
  event: 'serving' | 'warning' | 'restarting' | 'stopping' | 'stopped',
  message: string,
  more?: object,
) => void;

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
  const running = createActor(wireServe(server, workspace, say));
  for (const signal of SIGNALS) {
    // This replaces the handlers that make every other command exit at once.
    process.removeAllListeners(signal).on(signal, () => running.send({ type: 'stop' }));
  }
  await toPromise(running.start());
  const snapshot = running.getSnapshot();
  if (snapshot.matches('failed')) throw new Error(snapshot.context.cause);
  say('stopped', 'Stopped.');
}

function wireServe(server: Server, workspace: Workspace, say: Say): typeof serveMachine {
  return serveMachine.provide({
    actors: {
      launch: actor((_, signal) => server.launch(signal)),
      load: actor((_, signal) => server.load(signal)),
      drain: actor((_, signal) => server.drain(signal)),
      terminate: actor(() => server.terminate()),
    },
    actions: {
      kill: () => server.kill(),
      sayServing() {
        const { major, pid, url } = server.describe();
        const { root } = workspace;
        say('serving', `Serving ${root} with opencode ${major} (pid ${pid}) at ${url}`, {
          workspace: root,
          major,
          pid,
          url,
        });
        const reading = workspace.settingsReading();
        for (const problem of reading.problems) say('warning', problem);
        if (!toPlan(reading).on) say('warning', 'The heartbeat is off. It starts when the settings turn it on.');
      },
      sayRestarting({ context }) {
        const delay = restartDelay(context);
        say('restarting', `Restarting in ${delay / 1000} s: ${context.cause}`, { delay });
      },
      sayStopping: () => say('stopping', 'Stopping, once the work in progress is saved.'),
    },
  });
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
