import type { Attach } from '../listener.js';
import type { IncomingMessage } from '../requests.js';
import { isOwnPrompt } from '../shared.js';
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
  const brief = async (sessionID: string, message: IncomingMessage = { fromUser: false }): Promise<void> => {
    const findAgent = async () => (await ctx.session.get({ sessionID })).agent ?? (await ctx.agent.list()).data[0]?.id;
    for (const text of (await listener?.message(sessionID, { ...message, findAgent })) ?? []) {
      await ctx.session
        .synthetic({ sessionID, text, resume: false })
        .catch((error) => listener?.trouble('add a notification', error));
    }
  };
  // An alert can come while `attach` is still running.
  const lacks = (what: string): void => queueMicrotask(() => listener?.lacks(what));
  const host = createHost(ctx, { brief, lacks });
  const listener = attach(host);
  if (!listener) return undefined;

  await configureAgents(ctx);

  await ctx.session.hook('prompt', async ({ sessionID, metadata, prompt }) => {
    const fromUser = !isOwnPrompt(metadata);
    const isNew = async () => !(await ctx.session.get({ sessionID }).catch(() => undefined))?.time.busy;
    const isNested = fromUser && process.argv.includes('--service') && (await isNew()) && isFromNestedRun(prompt.text);
    await brief(sessionID, { fromUser, isNested });
  });

  await hookRequests(ctx, listener, await offerTools(ctx, listener));

  // Elsewhere nobody is kept waiting for `idle`, but a run would end before it has answered.
  if (host.isOneShot) await ctx.session.hook('experimental.idle', ({ sessionID }) => listener.concluding(sessionID));

  const stop = new AbortController();
  subscribe(ctx, listener, stop.signal);

  // The host refuses requests while a plugin is slow to start, so this comes afterwards. Each message waits for it.
  setImmediate(listener.discovered);

  return async () => {
    await listener.detach();
    stop.abort();
  };
}
