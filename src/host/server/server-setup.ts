import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { execa } from 'execa';
import * as z from 'zod';
import { findProgram } from '../../support/find-program.js';
import { parseJsonc } from '../../workspace/settings/parse-jsonc.js';

const configSchema = z.looseObject({ experimental: z.looseObject({}).optional() });

/** The absolute path of the `opencode` on the PATH. */
export function findOpencode(): string | undefined {
  return findProgram('opencode', { from: process.cwd() });
}

export async function majorOf(program: string, signal: AbortSignal): Promise<number> {
  const options = { stdin: 'ignore', reject: false, cancelSignal: signal, killSignal: 'SIGKILL' } as const;
  const { stdout } = await execa(program, ['--version'], options);
  return Number(/(\d+)\.\d+\.\d+/.exec(stdout ?? '')?.[1] ?? 1);
}

export async function freePort(): Promise<number> {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** Gives the server's environment and the login for it. The password is the user's, or else a random one. */
export function serverEnvironment(major: number, root: string, given = process.env) {
  const password =
    (major >= 2 && given.OPENCODE_PASSWORD) || given.OPENCODE_SERVER_PASSWORD || randomBytes(24).toString('base64url');
  const name = (major < 2 && given.OPENCODE_SERVER_USERNAME) || 'opencode';
  const own = { PWD: root, OPENCODE_EVOLVE_WORKSPACE: root, OPENCODE_SERVER_PASSWORD: password };
  const ofVersion2 = { OPENCODE_PASSWORD: password, OPENCODE_CONFIG_CONTENT: neverIdle(given.OPENCODE_CONFIG_CONTENT) };
  const env: NodeJS.ProcessEnv = { ...given, ...own, ...(major >= 2 && ofVersion2) };
  return { env, auth: `${name}:${password}` };
}

/**
 * Adds to the config the setting that keeps OpenCode 2 from unloading an idle directory. Config that we can't parse is
 * kept.
 */
function neverIdle(content: string | undefined): string | undefined {
  const { value, error } = parseJsonc(content ?? '');
  const { data: config } = configSchema.safeParse(value ?? {});
  if (error || !config) return content;
  return JSON.stringify({ ...config, experimental: { location_idle_timeout: false, ...config.experimental } });
}
