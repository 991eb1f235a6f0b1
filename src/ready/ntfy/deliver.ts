/** Delivers reports to a phone, through the ntfy topic at NTFY_URL. */

import { unescape as decode } from 'node:querystring';
import { lengthThatFits } from '../shared/delivery/cut-text.js';
import { deliverReports, type Service } from '../shared/delivery/deliver-reports.js';
import { isSuccess, jsonOf, refusal, unconfirmed } from '../shared/delivery/refusal.js';
import { type Handler, HookError } from '../shared/serve-hook.js';
import { pythonCopy } from './python-copy.js';

const NTFY = { name: 'ntfy', variable: 'NTFY_URL' };
const TOPIC_URL = /^(https?:\/\/)(?:([^/]*)@)?([\w.:[\]-]+\/[!-~]*?[\w-])\/?(\?[!-~]*)?$/;

/** ntfy's push to Android is cut at 4,000 bytes of JSON, which hold the text and the title twice. */
const MOST_BYTES = 1400;

export const deliver: Handler<'deliver'> = ({ reports }) =>
  reports.length > 0 ? deliverReports('ntfy', topicAt(process.env.NTFY_URL?.trim()), reports) : undefined;

function topicAt(url: string | undefined): Service {
  if (!url) throw new HookError("NTFY_URL is not set. Put NTFY_URL=https://ntfy.sh/<topic> into the workspace's .env.");
  const [, scheme, login, address, query = ''] = TOPIC_URL.exec(url) ?? [];
  if (!address) throw new HookError("NTFY_URL must be a topic's whole address, as in https://ntfy.sh/<topic>.");
  return {
    name: NTFY.name,
    url: `${scheme}${address}${query}`,
    split,
    requestFor: ({ title, text, isAlert }) => ({
      headers: {
        'Content-Type': 'text/plain; charset=utf-8',
        Title: asHeader(title),
        ...(isAlert && { Tags: 'warning' }),
        ...(login && { Authorization: `Basic ${base64(decode(login))}` }),
      },
      body: text,
    }),
    judge(response) {
      if (!isSuccess(response)) throw refusal(NTFY, response);
      if (jsonOf(response)?.event !== 'message') throw unconfirmed(NTFY, response);
      return { isTaken: true, pause: 0 };
    },
    pythonCopy,
  };
}

function split(message: string): string[] {
  const parts: string[] = [];
  for (let rest = message; rest.trim(); ) {
    const end = lengthThatFits(rest, MOST_BYTES, bytesInPush);
    parts.push(rest.slice(0, end));
    rest = rest.slice(end);
  }
  // For a message that is blank, ntfy shows the word "triggered".
  return parts.filter((part) => part.trim());
}

/** ntfy is written in Go, whose JSON spells a few more characters as `\u003c` and the like. */
function bytesInPush(character: string): number {
  return /[<>&\u2028\u2029]/.test(character) ? 6 : Buffer.byteLength(JSON.stringify(character)) - 2;
}

/** A header is ASCII, so ntfy reads other text in the encoding of RFC 2047. */
function asHeader(text: string): string {
  return /[^ -~]|=\?/.test(text) ? `=?UTF-8?B?${base64(text)}?=` : text;
}

const base64 = (text: string): string => Buffer.from(text).toString('base64');
