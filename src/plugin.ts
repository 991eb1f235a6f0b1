import type { Plugin } from '@opencode/plugin';
import type { PluginInput, PluginModule } from '@opencode-ai/plugin';

// OpenCode 2 loads this module anew for each directory. The rest must load once: it holds the runtime that they share.
const LOADED = Symbol.for('opencode-evolve');
const holder = globalThis as { [LOADED]?: Promise<typeof import('./runtime/entries.js')> };

function load() {
  holder[LOADED] ??= import('./runtime/entries.js');
  return holder[LOADED];
}

/** The type that is published. It names none of opencode's packages, which a user of this one need not have. */
interface EvolvePlugin {
  id: string;
  /** opencode 1 calls this, once for each project directory. */
  server(input: unknown, options?: unknown): Promise<object>;
  /** OpenCode 2 calls this, once for each project directory. */
  setup(context: unknown): Promise<(() => Promise<void> | void) | undefined>;
}

const plugin: EvolvePlugin = {
  id: 'opencode-evolve',
  server: async (input: PluginInput) => (await load()).server(input),
  setup: async (context: Plugin.Context) => (await load()).setup(context),
} satisfies PluginModule & Plugin.Plugin;

export default plugin;
