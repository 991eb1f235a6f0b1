import { serveHook } from '../shared/serve-hook.js';

await serveHook({
  discover: () => ({ name: 'ntfy', stages: ['deliver'] }),
  deliver: { load: async () => (await import('./deliver.js')).deliver },
});
