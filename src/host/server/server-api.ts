import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import * as z from 'zod';
import { oneLine } from '../../support/strings.js';

export interface ServerAddress {
  major: number;
  port: number;
  /** `name:password` */
  auth: string;
}

const PLUGIN = 'opencode-evolve';
const A_BUILTIN = 'evolve_report';
const ASK_EVERY = 250;
/** OpenCode 2 answers before a directory's plugins are all listed. */
const LISTING_PATIENCE = 15_000;

const pluginsSchema = z.object({
  data: z.array(z.object({ id: z.string().optional(), state: z.object({ status: z.string() }).optional() })),
});

/** Has the server load a directory. Gives whether the plugin runs there. */
export async function loadDirectory(server: ServerAddress, directory: string, signal: AbortSignal): Promise<boolean> {
  const where = encodeURIComponent(directory);
  if (server.major < 2) {
    const tools = await call(server, 'GET', `/experimental/tool/ids?directory=${where}`, signal);
    return z.array(z.string()).parse(tools).includes(A_BUILTIN);
  }
  await call(server, 'GET', `/api/agent?location[directory]=${where}`, signal);
  for (let waited = 0; waited < LISTING_PATIENCE; waited += ASK_EVERY) {
    const { data } = pluginsSchema.parse(await call(server, 'GET', `/api/plugin?location[directory]=${where}`, signal));
    if (data.some(({ id, state }) => id === PLUGIN && state?.status === 'active')) return true;
    await sleep(ASK_EVERY, undefined, { signal });
  }
  return false;
}

/** Has opencode 1 unload its plugins, which it does not do on a signal. OpenCode 2 does that by itself. */
export async function unloadAll(server: ServerAddress, signal: AbortSignal): Promise<void> {
  if (server.major < 2) await call(server, 'POST', '/global/dispose', signal);
}

/** This avoids `fetch`, which refuses some ports, and may send the password to a proxy or after a redirect. */
async function call(server: ServerAddress, method: string, path: string, signal: AbortSignal): Promise<unknown> {
  const options = { host: '127.0.0.1', port: server.port, auth: server.auth, method, path, signal, agent: false };
  const { status, body } = await new Promise<{ status?: number; body: string }>((resolve, reject) => {
    request(options, (response) =>
      text(response).then((body) => resolve({ status: response.statusCode, body }), reject),
    )
      .on('error', reject)
      .end();
  });
  if (status === 200) return JSON.parse(body);
  // OpenCode 2 answers 503 while a directory loads.
  if (status !== 503) throw new Error(`opencode answered ${status}: ${oneLine(body, 600)}`);
  await sleep(ASK_EVERY, undefined, { signal });
  return call(server, method, path, signal);
}
