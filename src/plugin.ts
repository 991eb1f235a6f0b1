import type { Plugin } from '@opencode/plugin';
import type { PluginModule } from '@opencode-ai/plugin';

// OpenCode 2 loads this module anew for each directory. The rest must load once: it holds the runtime that they share.
const LOADED = Symbol.for('opencode-evolve');
const holder = globalThis as { [LOADED]?: Promise<typeof import('./runtime/entries.js')> };

function load() {
  holder[LOADED] ??= import('./runtime/entries.js');
  return holder[LOADED];
}

/** opencode 1 calls `server`, and OpenCode 2 calls `setup`, once for each project directory. */
const plugin: PluginModule & Plugin.Plugin = {
  id: 'opencode-evolve',
  server: async (input) => (await load()).server(input),
  setup: async (context) => (await load()).setup(context),
};

export default plugin;
