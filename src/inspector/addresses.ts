import * as z from 'zod';
import { isAlive } from '../support/processes.js';
import type { RecordFolder, Store } from '../workspace/records/store.js';

const schema = z.object({ port: z.int().min(1).max(65_535), token: z.string().regex(/^\w+$/) });
type Address = z.infer<typeof schema>;

/** Each process that serves has a record under its id. Only the owner may read them, since they hold the token. */
function addressesIn(store: Store): RecordFolder<Address> {
  return store.folder('inspector', { version: 1, schema, mode: 0o600 });
}

/** The address that was served last. Serving it again lets an open page reconnect after a restart. */
export function lastAddress(store: Store): Address | undefined {
  return addressesIn(store).at('last').read();
}

/** Tells the command line where this process serves. Gives a function that withdraws the address. */
export async function publishAddress(store: Store, address: Address): Promise<() => Promise<void>> {
  const addresses = addressesIn(store);
  for (const pid of processesIn(addresses)) if (!isAlive(Number(pid))) await addresses.at(pid).remove();
  for (const key of ['last', String(process.pid)]) await addresses.at(key).write(address);
  return () => addresses.at(String(process.pid)).remove();
}

export function publishedUrls(store: Store): string[] {
  const addresses = addressesIn(store);
  return processesIn(addresses)
    .flatMap((pid) => (isAlive(Number(pid)) && addresses.at(pid).read()) || [])
    .map(({ port, token }) => `http://127.0.0.1:${port}/${token}/`);
}

function processesIn(addresses: RecordFolder<Address>): string[] {
  return addresses.keys().filter((key) => /^\d+$/.test(key));
}
