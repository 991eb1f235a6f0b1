import { rm } from 'node:fs/promises';
import * as z from 'zod';
import { isAlive } from '../support/processes.js';
import { namesIn } from '../workspace/files.js';
import { FORMAT_VERSION, type Store, versioned } from '../workspace/records/store.js';

const addressSchema = versioned({ port: z.int().min(1).max(65_535), token: z.string().regex(/^\w+$/) });
type Address = Omit<z.infer<typeof addressSchema>, 'version'>;

const ONLY_OWNER = 0o600;

function urlOf({ port, token }: Address): string {
  return `http://127.0.0.1:${port}/${token}/`;
}

/** The address that was served last. Serving it again lets an open page reconnect after a restart. */
export function lastAddress(store: Store): Address | undefined {
  return store.read(store.path('inspector', 'last.json'), addressSchema);
}

/** Tells the command line where this process serves. Gives a function that withdraws the address. */
export async function publishAddress(store: Store, address: Address): Promise<() => Promise<void>> {
  const remove = (pid: number): Promise<void> => rm(store.path('inspector', `${pid}.json`), { force: true });
  await Promise.all(
    publishers(store)
      .filter((pid) => !isAlive(pid))
      .map(remove),
  );
  for (const name of ['last', process.pid]) {
    await store.write(store.path('inspector', `${name}.json`), { version: FORMAT_VERSION, ...address }, ONLY_OWNER);
  }
  return () => remove(process.pid);
}

export function publishedUrls(store: Store): string[] {
  const addresses = publishers(store)
    .filter(isAlive)
    .map((pid) => store.read(store.path('inspector', `${pid}.json`), addressSchema));
  return addresses.flatMap((address) => (address ? [urlOf(address)] : []));
}

function publishers(store: Store): number[] {
  return namesIn(store.path('inspector')).flatMap((name) =>
    /^\d+\.json$/.test(name) ? [Number.parseInt(name, 10)] : [],
  );
}
