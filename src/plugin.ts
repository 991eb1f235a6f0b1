import type { Plugin } from '@opencode/plugin';
import type { PluginModule } from '@opencode-ai/plugin';
import { adaptV1 } from './host/v1/adapter.js';
import { adaptV2 } from './host/v2/adapter.js';
import { attach } from './runtime/attach.js';

/** opencode 1 calls `server`, and OpenCode 2 calls `setup`, once for each project directory. */
const plugin: PluginModule & Plugin.Plugin = {
  id: 'opencode-evolve',
  server: (input) => adaptV1(input, attach),
  setup: (context) => adaptV2(context, attach),
};

export default plugin;
