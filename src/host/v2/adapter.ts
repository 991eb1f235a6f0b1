import type { Part } from '../../machines/conversation.js';
import type { Attach } from '../listener.js';
import type { IncomingMessage } from '../requests.js';
import { isSentByPlugin } from '../shared.js';
import { carrying, newReceipt, sendAhead } from './added-texts.js';
import { configureAgents } from './agents.js';
import { subscribe } from './events.js';
import { createHost } from './host.js';
import { ANSWER_STAND_IN, type Context } from './messages.js';
import { NestedRuns } from './nested-runs.js';
import { hookPermissions } from './permissions.js';
import { hookRequests } from './requests.js';
import { addSlashCommand } from './slash-command.js';
import { offerTools, toolsFor } from './tools.js';

type Cleanup = () => Promise<void>;

const LOOP =
  'a hook seems to start `opencode run` in a loop. In a hook, add `--standalone`, or give the message as an argument.';

/** All directories share this, since a hook's run may be in any of them. */
const nestedRuns = new NestedRuns();

/** Adapts OpenCode 2. */
export async function adaptV2(ctx: Context, attach: Attach): Promise<Cleanup | undefined> {
  /** Tells the plugin of a message, and adds its texts to the session. Gives metadata if the message must carry them. */
  const addPendingTexts = async (sessionID: string, from: Pick<IncomingMessage, 'fromUser' | 'isNested' | 'parts'>) => {
    const findAgent = async () => (await ctx.session.get({ sessionID })).agent ?? (await ctx.agent.list()).data[0]?.id;
    const findTools = (agent: string) => toolsFor(ctx, agent);
    const receipt = newReceipt();
    const texts = (await listener?.message(sessionID, { ...from, receipt, findAgent, findTools })) ?? [];
    try {
      if (texts.length > 0 && (await ctx.session.get({ sessionID })).revert) return carrying(receipt, texts);
      await sendAhead(ctx, sessionID, receipt, texts);
    } catch (error) {
      listener?.trouble('add a notification', error);
    }
    return undefined;
  };
  // `lacks` can be called from within `attach`, before `listener` is set.
  const lacks = (what: string): void => queueMicrotask(() => listener?.lacks(what));
  let started: (() => Promise<void>) | undefined;
  const host = createHost(ctx, { addPendingTexts, lacks, started: () => started?.() });
  const listener = attach(host);
  if (!listener) return undefined;

  started = await configureAgents(ctx, listener);

  const completeAgents = async () => started?.().catch((error: unknown) => listener.trouble('define the agent', error));
  await ctx.session.hook('prompt', async (message) => {
    const { sessionID, metadata, prompt } = message;
    await completeAgents();
    if (prompt.text === ANSWER_STAND_IN) return;
    const fromUser = !isSentByPlugin(metadata);
    const isNew = async () => (await ctx.session.get({ sessionID }).catch(() => undefined))?.time.busy === undefined;
    const mayBeNested = fromUser && process.argv.includes('--service') && (await isNew());
    if (!mayBeNested) nestedRuns.noteOtherMessage();
    const isNested = mayBeNested && nestedRuns.hasSent(prompt.text);
    if (mayBeNested && nestedRuns.isLooping()) {
      // opencode shows the sender nothing but a status of 500.
      listener.trouble('take a message', new Error(LOOP));
      throw new Error(LOOP);
    }
    const files = (prompt.files ?? []).map(
      ({ uri, name }): Part => ({ type: 'file', mime: /^data:([^;,]*)/.exec(uri)?.[1] ?? '', filename: name }),
    );
    const parts: Part[] = [{ type: 'text', text: prompt.text }, ...files];
    const carried = await addPendingTexts(sessionID, { fromUser, isNested, parts });
    if (carried) message.metadata = { ...metadata, ...carried };
  });

  await addSlashCommand(ctx, listener);
  await hookPermissions(ctx, listener);
  await hookRequests(ctx, listener, await offerTools(ctx, listener));

  // An `opencode run` would exit before the `idle` stage has answered, so it is made to wait. No other client is.
  if (host.isOneShot) await ctx.session.hook('experimental.idle', ({ sessionID }) => listener.concluding(sessionID));

  const stop = new AbortController();
  subscribe(ctx, listener, stop.signal);

  // opencode refuses requests while a plugin is starting, so the hooks are discovered afterwards. Messages wait for
  // that.
  setImmediate(listener.discovered);
  setImmediate(() => started?.().catch(() => {}));

  return async () => {
    await listener.detach();
    stop.abort();
  };
}
