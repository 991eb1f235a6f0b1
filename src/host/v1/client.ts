import type { OpencodeClient } from '@opencode-ai/sdk';
import { messageOf } from '../../support/errors.js';

interface Reply {
  data?: unknown;
  error?: unknown;
  response?: { status: number; headers: Headers };
}

export type Method = 'get' | 'post' | 'patch' | 'delete';
type Transport = Record<Method, (options: object) => Promise<Reply>>;

export class HostError extends Error {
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
 * Requests through the client that the plugin is given, which works where there is no port too. It goes below the
 * client's methods, which are older than the routes and fields that are needed, and throws where they return `{error}`.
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

export function describeError(error: unknown): string {
  return messageOf((error as { data?: unknown } | undefined)?.data ?? error);
}
