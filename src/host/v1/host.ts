import type { PluginInput } from '@opencode-ai/plugin';
import type { Provider, Session, SessionStatus, UserMessage } from '@opencode-ai/sdk/v2';
import type { Model, SessionAddress } from '../../machines/conversation.js';
import { messageOf } from '../../support/errors.js';
import { KeyedQueue } from '../../support/keyed-queue.js';
import { isRunCommand } from '../command-line.js';
import type { Host, SessionInfo } from '../host.js';
import { toModelInfo } from '../models.js';
import { actionFor, hides } from '../permission-rules.js';
import { SENT_BY_PLUGIN } from '../shared.js';
import type { Agents } from './agents.js';
import { createRequest, describeError, isNotFound, type Method } from './client.js';
import { isSummary, type ReadPage, readContext, type StoredMessage, toHistory } from './messages.js';
import { replyToPrompt } from './permissions.js';

const SERVICE = 'opencode-evolve';
/** These share the permission `edit`. */
const EDIT_TOOLS = ['edit', 'write', 'patch', 'apply_patch', 'multiedit'];

export function createHost({ client, directory }: PluginInput, agents: Agents): Host {
  const request = createRequest(client);
  const compactions = new KeyedQueue();
  const at = <T>({ id, directory }: SessionAddress, method: Method, route: string, body?: object, query?: object) =>
    request<T>(method, `/session/${encodeURIComponent(id)}${route}`, { query: { directory, ...query }, body });
  const pagesOf =
    ({ id, directory }: SessionAddress): ReadPage =>
    async (limit, cursor) => {
      let before: string | undefined;
      const messages = await request<StoredMessage[]>('get', `/session/${encodeURIComponent(id)}/message`, {
        query: { directory, limit, before: cursor },
        onHeaders(headers) {
          before = headers.get('x-next-cursor') ?? undefined;
        },
      });
      return { messages, before };
    };
  /** Gives the newest messages. If one has a `format`, the route fails, and a shorter page is tried. */
  const latest = (session: SessionAddress, limit: number): Promise<StoredMessage[]> =>
    pagesOf(session)(limit).then(
      ({ messages }) => messages,
      () => (limit > 1 ? latest(session, Math.floor(limit / 2)) : []),
    );

  /** Gives the session's current agent and model. A prompt without them would switch it to the default agent. */
  async function agentAndModelOf(session: SessionAddress): Promise<Partial<Pick<UserMessage, 'agent' | 'model'>>> {
    const { agent, model } = await at<Session>(session, 'get', '');
    if (agent && model)
      return { agent, model: { providerID: model.providerID, modelID: model.id, variant: model.variant } };
    const recent = (await latest(session, 64)).map(({ info }) => info);
    const last = recent.findLast((info) => info.role === 'user' || !info.summary);
    if (last?.role !== 'assistant') return last ?? { agent };
    return { agent: last.agent, model: { providerID: last.providerID, modelID: last.modelID, variant: last.variant } };
  }

  async function compact(session: SessionAddress, chosen: Model | undefined): Promise<void> {
    const model = chosen ?? (await agentAndModelOf(session)).model;
    if (!model) return;
    // The route answers `true` even when the summary failed, so its outcome is read from the messages.
    const body = { providerID: model.providerID, modelID: model.modelID };
    const refusal = await at(session, 'post', '/summarize', body).then(() => undefined, messageOf);
    const recent = await latest(session, 2);
    const last = recent.at(-1);
    if (!refusal && last && isSummary(last)) return;

    // The failed request for a summary is deleted, or opencode would retry it in place of every later turn.
    const start = recent.findLastIndex(({ parts }) => parts.some(({ type }) => type === 'compaction'));
    const attempt = start === -1 || recent.slice(start).some(isSummary) ? [] : recent.slice(start);
    for (const { info } of attempt) await at(session, 'delete', `/message/${info.id}`);
    const error = last?.info.role === 'assistant' ? last.info.error : undefined;
    throw new Error(refusal ?? (error ? describeError(error) : 'no summary was made'));
  }

  return {
    major: 1,
    directory,
    isOneShot: isRunCommand(),

    report({ level, message, alert: _, ...extra }) {
      const text = message ?? `hooks/${extra.hook} ${extra.stage}: ${extra.outcome}`;
      client.app.log({ body: { service: SERVICE, level, message: text, extra } }).catch(() => {});
    },

    toast(message, variant) {
      client.tui.showToast({ body: { title: SERVICE, message, variant, duration: 15_000 } }).catch(() => {});
    },

    visit: async (where) => void (await request('get', '/agent', { query: { directory: where } })),

    agents: async () =>
      [...(await agents()).values()].filter(({ hidden }) => !hidden).map(({ name, model }) => ({ name, model })),

    async ruleFor(agent, permission, patterns) {
      const rules = (await agents()).get(agent)?.permission;
      if (!rules) throw new Error(`there is no agent "${agent}" in ${directory}`);
      return actionFor(rules, permission, patterns);
    },

    async toolsOf(agent) {
      const get = <T>(route: string) => request<T>('get', route, { query: { directory } });
      const [known, ids, servers] = await Promise.all([
        agents(),
        get<string[]>('/experimental/tool/ids'),
        get<object>('/mcp'),
      ]);
      const rules = known.get(agent)?.permission ?? [];
      return [
        ...ids.filter((id) => !hides(rules, EDIT_TOOLS.includes(id) ? 'edit' : id)),
        ...Object.keys(servers).map((server) => `${server.replace(/[^\w-]/g, '_')}_*`),
      ];
    },

    async models() {
      const { providers } = await request<{ providers: Provider[] }>('get', '/config/providers', {
        query: { directory },
      });
      return providers.flatMap(({ id, models }) =>
        Object.entries(models).map(([modelID, { limit, cost }]) =>
          toModelInfo(
            { providerID: id, modelID },
            { window: limit?.context, compactsAt: limit && compactsAt(limit) },
            cost,
          ),
        ),
      );
    },

    async session(id) {
      // For an id without this prefix, opencode gives an error that can't be told from a real fault.
      if (!id.startsWith('ses')) return undefined;
      return at<Session>({ id, directory }, 'get', '').then(toInfo, (error: unknown) => {
        if (isNotFound(error)) return undefined;
        throw error;
      });
    },

    // Without `directory: ''` the client would add its own directory, and list only the sessions there.
    sessions: async (limit) =>
      (await request<Session[]>('get', '/experimental/session', { query: { directory: '', roots: true, limit } })).map(
        toInfo,
      ),

    history: async (session) => toHistory(await readContext(pagesOf(session))),

    // opencode has deleted the undone messages by the time it tells us of the next one.
    wasUndone: async (session, receipt) =>
      receipt.startsWith('msg') &&
      at(session, 'get', `/message/${encodeURIComponent(receipt)}`).then(() => false, isNotFound),

    async isBusy({ id, directory }) {
      const statuses = await request<Record<string, SessionStatus>>('get', '/session/status', { query: { directory } });
      return (statuses[id]?.type ?? 'idle') !== 'idle';
    },

    createSession: async (title) =>
      (await request<Session>('post', '/session', { query: { directory }, body: { title } })).id,

    async prompt(session, { text, synthetic, notice, ...chosen }) {
      const { agent, model } = chosen.agent
        ? (chosen as Awaited<ReturnType<typeof agentAndModelOf>>)
        : await agentAndModelOf(session);
      // This waits for an aborted compaction, which may still be deleting its messages.
      (await compactions.take(session.id))();
      await at(session, 'post', '/prompt_async', {
        agent,
        model: model && { providerID: model.providerID, modelID: model.modelID },
        variant: model?.variant,
        parts: [
          { type: 'text', text, synthetic, metadata: SENT_BY_PLUGIN },
          // The person sees an ignored part, and the model does not.
          ...(notice ? [{ type: 'text', text: notice, ignored: true, metadata: SENT_BY_PLUGIN }] : []),
        ],
      });
    },

    // A message into a session that is busy would make opencode call the model once more.
    async showLine(_, line) {
      this.toast(line, 'error');
    },

    refuse: (session, id, message) => replyToPrompt(request, session.directory, id, { reply: 'reject', message }),

    abort: async (session) => void (await at(session, 'post', '/abort')),

    remove: async (session) => void (await at(session, 'delete', '')),

    async adopt({ id }) {
      const body = { sessionID: id, destination: { directory } };
      await request('post', '/experimental/control-plane/move-session', { query: { directory }, body });
      return toInfo(await at<Session>({ id, directory }, 'get', ''));
    },

    archive: async (session) =>
      toInfo(await at<Session>(session, 'patch', '', { time: { archived: Date.now() } })).archived,

    compact: (session, model) => compactions.run(session.id, () => compact(session, model)),

    // opencode 1 fixes its list of tools at start. The model reaches later tools through `evolve_tool_invoke`.
    reloadTools: async () => {},
  };
}

/** Gives the size at which opencode 1 compacts a session by itself: the window, less room for an answer. */
function compactsAt(limit: { context: number; input?: number; output: number }): number {
  const answer = Math.min(limit.output, 32_000) || 32_000;
  return limit.input ? limit.input - Math.min(20_000, answer) : limit.context - answer;
}

function toInfo({ id, title, directory, parentID, agent, time, revert }: Session): SessionInfo {
  return {
    id,
    title,
    directory,
    parent: parentID,
    agent,
    archived: Boolean(time.archived),
    undone: Boolean(revert),
    created: time.created,
    updated: time.updated,
  };
}
