import { randomBytes } from 'node:crypto';
import { codeOf } from '../support/errors.js';
import { lastAddress, publishAddress } from './addresses.js';
import { Feed, type Watched } from './feed.js';
import { listen } from './server.js';

/** Serves the live view on `port`, or on a free one for 0. Gives the function that stops it. */
export async function startInspector(watched: Watched, port: number): Promise<() => Promise<void>> {
  const { store, log } = watched.workspace;
  const last = lastAddress(store);
  const token = last?.token ?? randomBytes(24).toString('hex');
  const feed = new Feed(watched);
  const server = await listen(feed, token, port || (last?.port ?? 0))
    .catch((error: unknown) => (port === 0 ? listen(feed, token, 0) : Promise.reject(error)))
    .catch((error: unknown) => {
      feed.stop();
      if (codeOf(error) !== 'EADDRINUSE') throw error;
      throw new Error(`port ${port} is in use. Set "inspect" to another, or to 0 for any free one.`);
    });
  const close = (): void => {
    feed.stop();
    server.close();
  };
  const withdraw = await publishAddress(store, { port: server.port, token }).catch((error: unknown) => {
    close();
    throw error;
  });
  log.write({
    level: 'info',
    message: `The inspector is on port ${server.port}. Open it with \`opencode-evolve inspect\`.`,
  });
  return async () => {
    close();
    await withdraw();
  };
}
