import type { Config, Hooks } from '@opencode-ai/plugin';
import type { Part, Session, SessionStatus, TextPart, UserMessage } from '@opencode-ai/sdk/v2';
import { messageOf } from '../../support/errors.js';
import { SLASH_COMMAND, UNDO_IS_OPEN } from '../slash-command.js';
import type { Adapter } from './adapter-state.js';
import { createRequest, type Method, type Request } from './client.js';
import { isAnswerToOwner, type StoredMessage } from './messages.js';
import { UNTITLED } from './requests.js';

/**
 * opencode runs each !`command` and reads each @file in a filled template, and appends the arguments to one that has no
 * place for them. This place is never filled, so what was typed stays text.
 */
const TEMPLATE = '$999999';

/** `/evolve` on opencode 1. Its answer is a user's message that the model is not given, and that starts no turn. */
export class SlashCommand {
  readonly #request: Request;
  /** The answers in sessions that have no title yet, by session. */
  readonly #beforeTitle = new Map<string, TextPart[]>();

  constructor(private readonly adapter: Adapter) {
    this.#request = createRequest(adapter.input.client);
  }

  configure(config: Config): void {
    const { name, description } = SLASH_COMMAND;
    config.command = { [name]: { template: TEMPLATE, description }, ...config.command };
  }

  /** Throwing is the only way to keep opencode from sending a command to the model. */
  readonly execute: Hooks['command.execute.before'] = async ({ command, sessionID, arguments: words }) => {
    const { listener, config } = this.adapter;
    if (command !== SLASH_COMMAND.name || config().command?.[command]?.template !== TEMPLATE) return;
    try {
      await listener.command({ session: sessionID, words, show: (text) => this.show(sessionID, text) });
    } catch (error) {
      this.adapter.host.toast(messageOf(error), 'error');
      throw asResponse(400, messageOf(error));
    }
    await this.announceIdle(sessionID).catch(() => {});
    throw asResponse(200, 'The plugin opencode-evolve has answered this command.');
  };

  /** Is told of each message that enters a session. Gives whether it is an answer of ours. */
  async noteMessage(message: UserMessage, parts: Part[]): Promise<boolean> {
    if (!isAnswerToOwner({ parts })) {
      // opencode makes a title only while a session has one message that is not synthetic.
      await this.markSynthetic(message.sessionID, true);
      return false;
    }
    const before = (parts[0] as TextPart).metadata?.before;
    if (typeof before === 'number') message.time.created = before - 1;
    return true;
  }

  /** A request is being made, so opencode has decided on a title. Its interfaces hide what is synthetic. */
  async noteRequest(session: string): Promise<void> {
    await this.markSynthetic(session, false);
    this.#beforeTitle.delete(session);
  }

  private async show(id: string, text: string): Promise<void> {
    const { host, lastRequests } = this.adapter;
    const [session, isBusy] = await Promise.all([
      this.at<Session>(id, 'get', ''),
      host.isBusy({ id, directory: host.directory }),
    ]);
    if (session.revert) throw new Error(`${text}\n\n${UNDO_IS_OPEN}`);
    // A turn goes on until it has answered the latest user's message. So in a turn, ours is dated before the turn's own.
    const before = isBusy ? (lastRequests.find(id)?.message?.time.created ?? session.time.created) : undefined;
    const { parts } = await this.at<StoredMessage>(id, 'post', '/message', {
      noReply: true,
      // Without these, opencode would switch the session to the default agent.
      agent: session.agent,
      model: session.model && { providerID: session.model.providerID, modelID: session.model.id },
      variant: session.model?.variant,
      parts: [{ type: 'text', text, ignored: true, metadata: { evolveAnswer: true, before } }],
    });
    if (isBusy) host.toast(text, 'info');
    else if (UNTITLED.test(session.title))
      this.#beforeTitle.set(id, [...(this.#beforeTitle.get(id) ?? []), ...(parts as TextPart[])]);
  }

  /**
   * The web interface shows a session as busy from a command on, until opencode says that it is idle. An abort makes it say
   * so, and does nothing else while neither the session nor a subagent is at work.
   */
  private async announceIdle(id: string): Promise<void> {
    const query = { directory: this.adapter.host.directory };
    const children = await this.at<Session[]>(id, 'get', '/children');
    const statuses = await this.#request<Record<string, SessionStatus>>('get', '/session/status', { query });
    if ([{ id }, ...children].every((each) => (statuses[each.id]?.type ?? 'idle') === 'idle'))
      await this.at(id, 'post', '/abort');
  }

  private async markSynthetic(session: string, synthetic: boolean): Promise<void> {
    for (const part of this.#beforeTitle.get(session) ?? [])
      await this.at(session, 'patch', `/message/${part.messageID}/part/${part.id}`, { ...part, synthetic }).catch(
        () => {},
      );
  }

  private at<T>(id: string, method: Method, route: string, body?: object): Promise<T> {
    const query = { directory: this.adapter.host.directory };
    return this.#request<T>(method, `/session/${encodeURIComponent(id)}${route}`, { query, body });
  }
}

/**
 * opencode's server sends a thrown value that has the shape of Effect's `HttpServerResponse` as it is. Any other error
 * becomes "Unexpected server error", which the web interface would show over each answer.
 */
function asResponse(status: number, message: string): Error {
  const mark = '~effect/http/HttpServerResponse';
  const contentType = 'application/json';
  const body = new TextEncoder().encode(JSON.stringify({ name: 'UnknownError', message, data: { message } }));
  return Object.assign(new Error(message), {
    [mark]: mark,
    status,
    headers: { 'content-type': contentType },
    cookies: { cookies: {} },
    body: { _tag: 'Uint8Array', body, contentType, contentLength: body.length },
  });
}
