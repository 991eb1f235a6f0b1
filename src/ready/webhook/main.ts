import { serveHook } from '../shared/serve-hook.js';

await serveHook({
  discover: () => ({ name: 'webhook', stages: ['deliver'] }),
  deliver: { load: async () => (await import('./deliver.js')).deliver },
});
