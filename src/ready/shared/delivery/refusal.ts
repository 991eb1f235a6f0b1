/** Puts a service's refusal into words. These become an alert, so they must not have the URL, which is a secret. */

import { unescape as decode } from 'node:querystring';
import { oneLine } from '../../../support/strings.js';
import type { HttpResponse } from '../http.js';
import { HookError } from '../serve-hook.js';

/** A service's name, and the variable that has its URL. */
export interface Addressee {
  name: string;
  variable: string;
}

/** The error for a status that is no success, with the reason that the service gives. */
export function refusal({ name, variable }: Addressee, response: HttpResponse): HookError {
  const { status, statusText } = response;
  const { error, message } = jsonOf(response) ?? {};
  const text = isWebPage(response) || jsonOf(response) ? '' : response.body.toString();
  const given = [error, message, text, statusText].find((each) => typeof each === 'string' && each.trim());
  const reason = oneLine(withoutSecrets(String(given ?? ''), process.env[variable] ?? '')).replace(/\.$/, '');
  const advice = status === 429 || status >= 500 ? 'It is tried again later.' : `Check ${variable}.`;
  return new HookError(`${name} answered ${status}${reason && `: ${reason}`}. ${advice}`);
}

/** The error for a status of success that does not come from the service. */
export function unconfirmed({ name, variable }: Addressee, response: HttpResponse): HookError {
  const what = isWebPage(response) ? "a web page, such as a proxy's login page" : 'not a receipt';
  return new HookError(
    `${name} has not confirmed the message: the answer ${response.status} was ${what}. Check ${variable} and the network.`,
  );
}

export const isSuccess = ({ status }: HttpResponse): boolean => status >= 200 && status < 300;

/** The body decides, since Slack gives its plain "ok" the type of a web page. */
export function isWebPage({ body }: HttpResponse): boolean {
  return !jsonOf({ body }) && /<(!doctype|html|head|body|title|meta|script|form|h1|p|div|a)\b/i.test(body.toString());
}

/** The body, if it is a JSON object. */
export function jsonOf({ body }: Pick<HttpResponse, 'body'>): Record<string, unknown> | undefined {
  try {
    const value = JSON.parse(body.toString());
    return value && typeof value === 'object' ? value : undefined;
  } catch {
    return undefined;
  }
}

/** A server may quote the address that it was asked for. The secret is its last name, its password or a query's value. */
function withoutSecrets(text: string, url: string): string {
  const words = url.trim().matchAll(/[^/:]+(?=@)|(?<==)[^&]{8,}|[^/?]+(?=(\/slack)?\/?(\?|$))/g);
  const secrets = [...words].flatMap(([word]) => [word, decode(word)]).filter((word) => word.length > 3);
  return secrets.reduce((rest, secret) => rest.replaceAll(secret, '…'), text);
}
