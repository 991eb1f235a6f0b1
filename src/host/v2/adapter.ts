import type { Attach } from '../listener.js';
import type { IncomingMessage } from '../requests.js';
import { isSentByPlugin } from '../shared.js';
import { configureAgents } from './agents.js';
import { subscribe } from './events.js';
import { createHost } from './host.js';
import type { Context } from './messages.js';
import { isFromNestedRun } from './nested-runs.js';
import { hookRequests } from './requests.js';
import { offerTools } from './tools.js';

type Cleanup = () => Promise<void>;

/** Adapts OpenCode 2. */
export async function adaptV2(ctx: Context, attach: Attach): Promise<Cleanup | undefined> {
  const addPendingTexts = async (sessionID: string, message: IncomingMessage = { fromUser: false }): Promise<void> => {
    const findAgent = async () => (await ctx.session.get({ sessionID })).agent ?? (await ctx.agent.list()).data[0]?.id;
    for (const text of (await listener?.message(sessionID, { ...message, findAgent })) ?? []) {
      await ctx.session
        .synthetic({ sessionID, text, resume: false })
        .catch((error) => listener?.trouble('add a notification', error));
    }
  };
  // `lacks` can be called from within `attach`, before `listener` is set.
  const lacks = (what: string): void => queueMicrotask(() => listener?.lacks(what));
  const host = createHost(ctx, { addPendingTexts, lacks });
  const listener = attach(host);
  if (!listener) return undefined;

  await configureAgents(ctx);

  await ctx.session.hook('prompt', async ({ sessionID, metadata, prompt }) => {
    const fromUser = !isSentByPlugin(metadata);
    const isNew = async () => !(await ctx.session.get({ sessionID }).catch(() => undefined))?.time.busy;
    const isNested = fromUser && process.argv.includes('--service') && (await isNew()) && isFromNestedRun(prompt.text);
    await addPendingTexts(sessionID, { fromUser, isNested });
  });

  await hookRequests(ctx, listener, await offerTools(ctx, listener));

  // An `opencode run` would exit before the `idle` stage has answered, so it is made to wait. No other client is.
  if (host.isOneShot) await ctx.session.hook('experimental.idle', ({ sessionID }) => listener.concluding(sessionID));

  const stop = new AbortController();
  subscribe(ctx, listener, stop.signal);

  // opencode refuses requests while a plugin is starting, so the hooks are discovered afterwards. Messages wait for
  // that.
  setImmediate(listener.discovered);

  return async () => {
    await listener.detach();
    stop.abort();
  };
}
