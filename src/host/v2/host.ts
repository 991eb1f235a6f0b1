import { setTimeout as sleep } from 'node:timers/promises';
import type { Model, Part } from '../../machines/conversation.js';
import { messageOf } from '../../support/errors.js';
import { ownerCommand } from '../../support/owner-command.js';
import { isRunCommand } from '../command-line.js';
import type { Host, SessionInfo } from '../host.js';
import { toModelInfo } from '../models.js';
import { hides } from '../permission-rules.js';
import { SENT_BY_PLUGIN } from '../shared.js';
import { wasUndone } from './added-texts.js';
import { type Context, toHistory } from './messages.js';
import { checkPermission, rulesOf } from './permissions.js';

type Info = Awaited<ReturnType<Context['session']['get']>>;
type ModelRef = NonNullable<Info['model']>;

const ACTIVATION_LIMIT = 30_000;

/** What `createHost` needs from the adapter. */
interface Adapter {
  /** Adds the texts that wait for a session's next message. opencode calls no hook before a synthetic message. */
  addPendingTexts(session: string, from: { fromUser: false; parts: Part[] }): Promise<unknown>;
  lacks(what: string): void;
  /** Resolves when opencode has started all plugins and applied the user's config. */
  started(): Promise<void> | undefined;
}

export function createHost(ctx: Context, { addPendingTexts, lacks, started }: Adapter): Host {
  const { directory } = ctx.location;
  const get = (sessionID: string): Promise<Info> => ctx.session.get({ sessionID });

  /** A session's own model outranks its agent's, and with it the agent's variant. So that is named with the model. */
  async function withVariant({ providerID, modelID: id }: Model, agent: string | undefined): Promise<ModelRef> {
    const own = (await ctx.agent.list()).data.find((each) => each.id === agent)?.model;
    return own?.providerID === providerID && own.id === id ? own : { providerID, id };
  }

  async function selectModel(sessionID: string, current: ModelRef | undefined, model: ModelRef): Promise<void> {
    const spelled = ({ providerID, id, variant = 'default' }: ModelRef): string => `${providerID}/${id}#${variant}`;
    if (!current || spelled(current) !== spelled(model)) await ctx.session.switchModel({ sessionID, model });
  }

  return {
    major: 2,
    directory,
    isOneShot: isRunCommand(),

    report() {},

    toast: () => lacks(`OpenCode 2 gives a plugin no toasts. ${ownerCommand('inbox')} has what you must act on.`),

    // Without the trailing slash, opencode answers for our own directory from memory, even after it has unloaded it.
    async visit(where) {
      // opencode answers before the directory's plugins are active. Its own agents come from plugins, so they are the
      // sign.
      for (
        const deadline = performance.now() + ACTIVATION_LIMIT;
        performance.now() < deadline;
        await sleep(50, undefined, { ref: false })
      )
        if ((await ctx.agent.list({ location: { directory: `${where}/` } })).data.length > 0) return;
    },

    async agents() {
      await started();
      return (await ctx.agent.list()).data
        .filter(({ hidden }) => !hidden)
        .map(({ id, model }) => ({ name: id, model: model && { providerID: model.providerID, modelID: model.id } }));
    },

    async ruleFor(agent, permission, patterns) {
      await started();
      return checkPermission(ctx, agent, permission, patterns);
    },

    async toolsOf(agent) {
      await started();
      const [rules, registered] = await Promise.all([rulesOf(ctx, agent), ctx.tool.list()]);
      const tools = [...registered, { id: 'execute', options: undefined }];
      return tools.filter(({ id, options }) => !hides(rules, options?.permission ?? id)).map(({ id }) => id);
    },

    async models() {
      await started();
      return (await ctx.model.list()).data.map(({ providerID, id, limit, cost, time }) =>
        toModelInfo(
          { providerID, modelID: id },
          isWindowAssumed(limit, time.released) ? {} : { window: limit.context, compactsAt: compactsAt(limit) },
          cost.find(({ tier }) => !tier),
        ),
      );
    },

    async session(id) {
      if (!id.startsWith('ses')) return undefined;
      return get(id).then(toInfo, (error: unknown) => {
        if (/NotFound/.test(String((error as { _tag?: string })._tag))) return undefined;
        throw error;
      });
    },

    sessions: async (limit) => (await ctx.session.list({ limit, order: 'desc', parentID: null })).data.map(toInfo),

    async history({ id }, agent) {
      const [{ revert }, messages] = await Promise.all([get(id), ctx.session.context({ sessionID: id })]);
      // Undone messages are deleted only after we have been told of the next one.
      const firstUndone = messages.findIndex((message) => message.id === revert?.messageID);
      return toHistory(firstUndone === -1 ? messages : messages.slice(0, firstUndone), agent);
    },

    wasUndone: ({ id }, receipt) => wasUndone(ctx, id, receipt),

    async isBusy({ id }) {
      const waited = ctx.session.wait({ sessionID: id }).then(() => false);
      return Promise.race([waited, new Promise<boolean>((resolve) => setTimeout(resolve, 5000, true).unref())]);
    },

    createSession: async (title) => (await ctx.session.create({ title, location: { directory } })).id,

    async prompt({ id: sessionID }, { text, synthetic, notice, agent, model }) {
      const current = agent || model ? await get(sessionID) : undefined;
      if (agent && current?.agent !== agent) await ctx.session.switchAgent({ sessionID, agent });
      if (model) await selectModel(sessionID, current?.model, await withVariant(model, agent ?? current?.agent));
      if (!synthetic) return void (await ctx.session.prompt({ sessionID, text, metadata: SENT_BY_PLUGIN }));
      await addPendingTexts(sessionID, { fromUser: false, parts: [{ type: 'text', text, synthetic }] });
      await ctx.session.synthetic({ sessionID, text, ...(notice && { description: notice }) });
    },

    async showLine({ id: sessionID }, line) {
      await ctx.session.synthetic({ sessionID, text: line, description: line, resume: false });
    },

    async refuse({ id: sessionID }, requestID, message) {
      await ctx.permission
        .reply({ sessionID, requestID, decision: 'reject', message })
        .catch(async (error: unknown) => {
          if ((await ctx.permission.list({ sessionID })).some(({ id }) => id === requestID)) throw error;
        });
    },

    abort: async ({ id }) => void (await ctx.session.interrupt({ sessionID: id })),

    remove: async ({ id }) => void (await ctx.session.remove({ sessionID: id })),

    async adopt({ id: sessionID }) {
      await ctx.session.move({ sessionID, directory });
      await ctx.session.wait({ sessionID });
      return toInfo(await get(sessionID));
    },

    // A release that can't archive ignores the field or refuses it, so the result is read back.
    async archive({ id }) {
      await ctx.session.update({ sessionID: id, archived: true }).catch(() => {});
      return toInfo(await get(id)).archived;
    },

    async compact({ id: sessionID }) {
      await ctx.session.compact({ sessionID });
      await ctx.session.wait({ sessionID });
      // The execution succeeds even when the summary failed.
      const last = (await ctx.session.context({ sessionID })).findLast(
        ({ type }) => type === 'compaction' || type === 'assistant',
      );
      if (last?.type === 'compaction' && last.status === 'completed') return;
      throw new Error(
        last?.type === 'compaction' && last.status === 'failed' ? messageOf(last.error) : 'no summary was made',
      );
    },

    reloadTools: () => ctx.tool.reload(),
  };
}

/** Gives the size at which OpenCode 2 compacts a session by itself: the window, less the part that it keeps free. */
function compactsAt(limit: { context: number; input?: number }): number {
  const size = Math.min(limit.input || Infinity, limit.context);
  return size - Math.max(Math.floor(size * 0.15), size >= 32_000 ? 16_000 : 0);
}

/** A model that is in no catalogue has no date of release, and gets these limits unless the user has set others. */
function isWindowAssumed(limit: { context: number; input?: number; output: number }, released: number): boolean {
  return !released && limit.context === 200_000 && limit.output === 32_000 && !limit.input;
}

function toInfo({ id, title = '', location, parentID, agent, time, revert }: Info): SessionInfo {
  return {
    id,
    title,
    directory: location.directory,
    parent: parentID,
    agent,
    archived: Boolean(time.archived),
    undone: Boolean(revert),
    created: time.created,
    updated: time.updated,
  };
}
