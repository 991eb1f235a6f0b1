import type { Service } from '../shared/delivery/deliver-reports.js';
import { isWebPage, jsonOf } from '../shared/delivery/refusal.js';
import type { HttpResponse } from '../shared/http.js';
import { chatService } from './chat-service.js';
import type { Markup } from './markup.js';

/** A longer address is left for Slack to find, since a message can't be cut inside `<...>`. */
const LINKABLE = /^https?:\/\/[^\s<>|`]{1,500}$/i;

export const SLACK_MARKUP: Markup = {
  plain,
  bold: '*',
  italic: '_',
  struck: '~',
  bullet: '•',
  namesLanguage: false,
  address: (url) => (LINKABLE.test(url) ? `<${url.replaceAll('&', '&amp;')}>` : plain(url)),
};

export function slackAt(url: URL): Service {
  return chatService({
    name: 'Slack',
    url,
    mostCharacters: 4000,
    pause: 1000,
    markup: SLACK_MARKUP,
    bodyOf: (text) => ({ text, unfurl_links: false, unfurl_media: false }),
    isReceipt: url.pathname.startsWith('/services/') ? isSlacksReceipt : mayBeReceipt,
  });
}

/** Mentions are written `<!here>` or `<@U123>`, and hidden links `<url|text>`. An invisible space disarms a bare mention. */
function plain(text: string): string {
  const escaped = text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
  return escaped.replace(/@(?=(here|channel|everyone)\b)/gi, '@\u200b');
}

function isSlacksReceipt(response: HttpResponse): boolean {
  return response.body.toString().trim() === 'ok' || jsonOf(response)?.ok === true;
}

/** Many other services take Slack's format, and each has its own answer. */
function mayBeReceipt(response: HttpResponse): boolean {
  const { ok, success } = jsonOf(response) ?? {};
  return !isWebPage(response) && ok !== false && success !== false;
}
