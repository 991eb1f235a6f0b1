import { serveHook } from '../shared/serve-hook.js';

await serveHook({
  discover: { load: async () => (await import('./discover.js')).discover },
  before_turn: { load: async () => (await warmedUp(import('./before-turn.js'))).beforeTurn },
  before_tool: { load: async () => (await warmedUp(import('./before-tool.js'))).beforeTool },
  before_stop: { load: async () => (await import('./checks/before-stop.js')).beforeStop },
  execute_tool: { load: async () => (await import('./tools/execute.js')).executeTool },
  command: { load: async () => (await import('./owner-command.js')).ownerCommand },
});

async function warmedUp<Module>(loading: Promise<Module>): Promise<Module> {
  (await import('./warm-up.js')).warmUp(process.cwd());
  return loading;
}
