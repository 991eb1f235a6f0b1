import { join } from 'node:path';
import { namesIn } from '../../support/files.js';
import { KeyedQueue } from '../../support/keyed-queue.js';
import { STORE_FOLDER } from '../locate.js';
import type { Log } from '../log.js';
import { Locks } from './locks.js';
import { type RecordKind, StoredRecord } from './stored-record.js';

/** A folder that holds one record for each key. */
export interface RecordFolder<T> {
  /** The keys that have a file, in alphabetical order. */
  keys(): string[];
  /** The record of a key, which may have any characters in it. */
  at(key: string): StoredRecord<T>;
}

/** The plugin's own JSON files in a workspace. Asking for a record or a folder touches no file. */
export class Store {
  readonly locks: Locks;
  /** Puts this process's changes to each file in order. */
  readonly queue = new KeyedQueue();
  /** The last reading of each file whose kind is `cached`. */
  readonly cache = new Map<string, { signature: string; value: unknown }>();

  constructor(
    readonly root: string,
    readonly log: Log,
  ) {
    this.locks = new Locks(root);
  }

  /** A path under `state/evolve/`. */
  path(...parts: string[]): string {
    return join(this.root, STORE_FOLDER, ...parts);
  }

  /** The record in the file `name` under `state/evolve/`. */
  record<T>(name: string, kind: RecordKind<T>): StoredRecord<T> {
    return new StoredRecord(this, this.path(name), kind);
  }

  /** The records in the folder `name` under `state/evolve/`. */
  folder<T>(name: string, kind: RecordKind<T>): RecordFolder<T> {
    return {
      keys: () =>
        namesIn(this.path(name))
          .filter((file) => file.endsWith('.json'))
          .map((file) => file.slice(0, -'.json'.length).replace(/%(2F|25|00)/g, decodeURIComponent)),
      at: (key) => this.record(join(name, `${key.replace(/[%/\0]/g, encodeURIComponent)}.json`), kind),
    };
  }
}
