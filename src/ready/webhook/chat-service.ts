import type { Service } from '../shared/delivery/deliver-reports.js';
import { isSuccess, jsonOf, refusal, unconfirmed } from '../shared/delivery/refusal.js';
import type { HttpResponse } from '../shared/http.js';
import { type Markup, toMarkup } from './markup.js';
import { pythonCopy } from './python-copy.js';
import { splitMessage } from './split-message.js';

/** How Slack and Discord differ. */
export interface Chat {
  name: string;
  url: URL;
  mostCharacters: number;
  /** The milliseconds between two messages. */
  pause: number;
  markup: Markup;
  /** Changes a whole text, in the service's markup, so that no link in it can hide where it leads. */
  disarm?(text: string): string;
  /** A report is a model's text, so it must ping nobody, and the service must not fetch its links for a preview. */
  bodyOf(text: string): object;
  /** Whether an answer with a status of success is the service's own. */
  isReceipt(response: HttpResponse): boolean;
}

/** This is enough for a title with the longest name of a job, and its count of parts. */
const ROOM_FOR_TITLE = 100;
/** The agent chooses a job's name, which must start no mention, link or code. */
const MARKUP_IN_TITLE = /[<>@[\]`]|&(?=\w+;)/g;
const SHORTEST_WAIT = 1000;
const WAIT_IF_UNTOLD = 5000;

export function chatService(chat: Chat): Service {
  const { name, url, mostCharacters, markup, disarm = (text) => text } = chat;
  const addressee = { name, variable: 'WEBHOOK_URL' };
  return {
    name,
    url: url.href,
    split: (message) => splitMessage(disarm(toMarkup(message, markup)), mostCharacters - ROOM_FOR_TITLE),
    requestFor: ({ title, text }) => ({
      // Discord refuses a client that does not name itself in this form.
      headers: { 'Content-Type': 'application/json', 'User-Agent': 'DiscordBot (opencode-evolve, 1)' },
      body: JSON.stringify(chat.bodyOf(`${title.replace(MARKUP_IN_TITLE, ' ')}\n${text}`)),
    }),
    judge(response) {
      const { status, headers } = response;
      if (status === 429) {
        const wait = millisecondsOf(headers['retry-after'] ?? jsonOf(response)?.retry_after);
        return { isTaken: false, pause: Math.max(wait, SHORTEST_WAIT) };
      }
      if (!isSuccess(response)) throw refusal(addressee, response);
      if (!chat.isReceipt(response)) throw unconfirmed(addressee, response);
      const reset = headers['x-ratelimit-remaining'] === '0' ? millisecondsOf(headers['x-ratelimit-reset-after']) : 0;
      return { isTaken: true, pause: Math.max(reset, chat.pause) };
    },
    pythonCopy: pythonCopy(mostCharacters, markup.plain),
  };
}

function millisecondsOf(seconds: unknown): number {
  return /^\d+(\.\d+)?$/.test(String(seconds)) ? Math.ceil(Number(seconds) * 1000) : WAIT_IF_UNTOLD;
}
