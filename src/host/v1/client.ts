import type { OpencodeClient } from '@opencode-ai/sdk';
import { messageOf } from '../../support/errors.js';

interface Reply {
  data?: unknown;
  error?: unknown;
  response?: { status: number; headers: Headers };
}

export type Method = 'get' | 'post' | 'patch' | 'delete';
type Transport = Record<Method, (options: object) => Promise<Reply>>;

class HostError extends Error {
  constructor(
    message: string,
    readonly status?: number,
  ) {
    super(message);
  }
}

interface Options {
  query?: object;
  body?: object;
  onHeaders?(headers: Headers): void;
}

export type Request = <T>(method: Method, url: string, options?: Options) => Promise<T>;

/**
 * Makes requests through the plugin's client, which works even when opencode has no port. It uses the client's
 * transport, because the client's methods lack newer routes and fields. It throws where they would return `{error}`.
 */
export function createRequest(client: OpencodeClient): Request {
  const transport = (client as unknown as { _client: Transport })._client;
  return async <T>(method: Method, url: string, { onHeaders, ...options }: Options = {}) => {
    const { data, error, response } = await transport[method]({
      url,
      headers: { 'content-type': 'application/json' },
      ...options,
    });
    if (error !== undefined) throw new HostError(describeError(error), response?.status);
    if (response) onHeaders?.(response.headers);
    return data as T;
  };
}

export function isNotFound(error: unknown): boolean {
  return error instanceof HostError && error.status === 404;
}

export function describeError(error: unknown): string {
  return messageOf((error as { data?: unknown } | undefined)?.data ?? error);
}
