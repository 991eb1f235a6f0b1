import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { environment, scratchHome, serve, skipInstallIn } from './opencode.js';
import { folderWith, HELLO, scratchFolder, writeFiles } from './scratch.js';
import { startModel } from './scripted-model.js';

export function helloWorkspace() {
  const root = scratchFolder();
  cpSync(HELLO, root, { recursive: true });
  skipInstallIn(join(root, '.opencode'));
  return root;
}

/** A workspace, a project directory, the scripted model, and real opencode with the plugin. */
export async function startWorld(
  major,
  { files = {}, root = scratchFolder(), settings, serving = true, ...options } = {},
) {
  writeFiles(root, { ...files, ...(settings && { 'config/evolve.jsonc': settings }) });
  const model = await startModel();
  const directory = folderWith({ 'README.md': 'A project.\n' });
  const home = scratchHome();
  const servers = [];
  let cues = 0;

  const world = {
    major,
    root,
    model,
    directory,
    opencode: undefined,
    env: (changes) => environment({ home, workspace: root, model, ...options, ...changes }),

    /** Starts a further process. It shares the first one's sessions unless it is given a `home`. */
    async serve(changes = {}) {
      servers.push(await serve({ major: changes.major ?? major, directory, env: world.env(changes) }));
      return servers.at(-1);
    },

    async restart(changes) {
      await world.opencode.stop();
      world.opencode = await world.serve(changes);
    },

    /** Has the model make these `[name, args]` calls, one after another, in one turn. Gives what it got back. */
    async use(session, ...calls) {
      const cue = `(call ${++cues})`;
      model.on(cue, ...calls.map((call) => ({ call })), 'finished');
      await session.say(cue);
      const { results } = model.chats(session.id).findLast(({ user }) => user.includes(cue));
      return results.map(withoutWrapping);
    },

    async stop() {
      await Promise.all(servers.map((server) => server.stop()));
      model.close();
    },
  };
  if (serving) world.opencode = await world.serve();
  return world;
}

/** Version 2 gives the model a tool's error as JSON. */
export function withoutWrapping(result) {
  return result.startsWith('{"error":') ? JSON.parse(result).error.message : result;
}
