import { restartDelay, serveMachine } from '../../machines/serve/serve-machine.js';
import { actor } from '../../support/actors.js';
import { toPlan } from '../../workspace/settings/plan.js';
import type { Workspace } from '../../workspace/workspace.js';
import type { Server } from './server.js';

/** Prints an event of `serve`. */
export type Say = (
  event: 'serving' | 'warning' | 'restarting' | 'stopping' | 'stopped',
  message: string,
  more?: object,
) => void;

/** The chart of `serve`, which runs in a process of its own and so has none of the plugin's services. */
export function provideServe(server: Server, workspace: Workspace, say: Say): typeof serveMachine {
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
