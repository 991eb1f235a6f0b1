import type { Service } from '../shared/delivery/deliver-reports.js';
import { jsonOf } from '../shared/delivery/refusal.js';
import { chatService } from './chat-service.js';
import type { Markup } from './markup.js';

const SUPPRESS_EMBEDS = 4;

const DISCORD_MARKUP: Markup = {
  plain: (text) => text,
  bold: '**',
  italic: '*',
  struck: '~~',
  bullet: '-',
  namesLanguage: true,
  address: (url) => url,
};

export function discordAt(given: URL): Service {
  const url = new URL(given);
  // Discord also takes Slack's format, at .../slack, but there a message can't turn mentions off.
  url.pathname = url.pathname.replace(/\/slack\/?$/, '');
  // Without `wait`, Discord reports success even for a message that it drops.
  url.searchParams.set('wait', 'true');
  return chatService({
    name: 'Discord',
    url,
    mostCharacters: 2000,
    pause: 400,
    markup: DISCORD_MARKUP,
    // Discord may see a link where standard Markdown sees code or plain text. An invisible space breaks it up.
    disarm: (text) => text.replace(/\](?=\([\s<]*(?:[a-z\\]+:|\/\/))/gi, ']\u200b'),
    bodyOf: (content) => ({ content, allowed_mentions: { parse: [] }, flags: SUPPRESS_EMBEDS }),
    isReceipt: (response) => response.status === 204 || jsonOf(response) !== undefined,
  });
}
