import type { Attach } from '../listener.js';
import { isOwnPrompt } from '../shared.js';
import { configureAgents } from './agents.js';
import { subscribe } from './events.js';
import { createHost } from './host.js';
import type { Context } from './messages.js';
import { offerTools } from './tools.js';

type Cleanup = () => Promise<void>;

/** Adapts OpenCode 2. */
export async function adaptV2(ctx: Context, attach: Attach): Promise<Cleanup | undefined> {
  const brief = async (sessionID: string, fromUser = false): Promise<void> => {
    for (const text of (await listener?.message(sessionID, { fromUser })) ?? []) {
      await ctx.session
        .synthetic({ sessionID, text, resume: false })
        .catch((error) => listener?.trouble('add a notification', error));
    }
  };
  // An alert can come while `attach` is still running.
  const lacks = (what: string): void => queueMicrotask(() => listener?.lacks(what));
  const listener = attach(createHost(ctx, { brief, lacks }));
  if (!listener) return undefined;

  await configureAgents(ctx);

  await ctx.session.hook('prompt', ({ sessionID, metadata }) => brief(sessionID, !isOwnPrompt(metadata)));

  await ctx.session.hook('context', async (request) => {
    const { sessionID, agent, model } = request;
    const system = request.system.map(({ text }) => text);
    const text = await listener.request(sessionID, {
      agent,
      model: { providerID: model.providerID, modelID: model.id },
      system,
    });
    if (text !== undefined) request.system = [{ type: 'text', text }];
  });

  await ctx.session.hook('compaction', async ({ sessionID, messages }) => {
    const text = await listener.compacting(sessionID);
    if (!text) return;
    lacks("OpenCode 2 keeps its own instruction for a summary, so the workspace's prompt goes before it.");
    messages.push({ role: 'user', content: [{ type: 'text', text }] } as unknown as (typeof messages)[number]);
  });

  await offerTools(ctx, listener);

  const stop = new AbortController();
  subscribe(ctx, listener, stop.signal);

  // The host refuses requests while a plugin is slow to start, so this comes afterwards. Each message waits for it.
  setImmediate(listener.discovered);

  return async () => {
    await listener.detach();
    stop.abort();
  };
}
