import { copyFileSync, readFileSync, renameSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { relative } from 'node:path';
import { ifPresent, messageOf } from '../../support/errors.js';
import { signatureOf, statOf, writeAtomically, writeAtomicallySync } from '../../support/files.js';
import type { KeyedQueue } from '../../support/keyed-queue.js';
import { oneLine } from '../../support/strings.js';
import { ensureFolderFor } from '../locate.js';
import type { Log } from '../log.js';
import type { Locks } from './locks.js';
import { parseRecord, type RecordFormat } from './parse-record.js';

/** All that the store needs to know about one kind of stored file. */
export interface RecordKind<T> extends RecordFormat<T> {
  /** The file's permissions, such as 0o600 for one that holds conversations. */
  mode?: number;
  /** The name of a lock that each change takes. A file that several processes update needs one. */
  lock?: string;
  /** `read` gives the same object until the file changes, so callers must not change that object. */
  cached?: boolean;
  /** With `salvage`: whether the loss of a field, such as `evolve.day`, makes the file count as damaged. */
  isVital?(field: string): boolean;
  /**
   * Is called with the message for the owner before a damaged file is set aside, and takes over the telling.
   * If it throws, so does the reading, and the file stays.
   */
  onDamage?(message: string): void;
}

interface Shared {
  root: string;
  locks: Locks;
  log: Log;
  queue: KeyedQueue;
  cache: Map<string, { signature: string; value: unknown }>;
}

/** One stored JSON file. Its values have no `version`: that is checked on reading and added on writing. */
export class StoredRecord<T> {
  constructor(
    private readonly store: Shared,
    readonly path: string,
    private readonly kind: RecordKind<T>,
  ) {}

  /** Gives `undefined` if the file is missing. A damaged file is set aside and reported, and then counts as missing. */
  read(): T | undefined {
    if (!this.kind.cached) return this.load();
    const signature = this.signature();
    const known = this.store.cache.get(this.path);
    if (known?.signature === signature) return known.value as T | undefined;
    const value = this.load();
    this.store.cache.set(this.path, { signature, value });
    return value;
  }

  /** Differs whenever the file was written or removed. */
  signature(): string {
    return signatureOf(statOf(this.path));
  }

  write(value: T): Promise<void> {
    return this.inTurn(() => this.save(value));
  }

  /**
   * Reads the file afresh and writes what `change` gives, unless that is `undefined` or what the file holds already.
   * `change` may alter its argument. Where `isNeeded` says no, not even the lock is taken.
   */
  update(change: (stored: T | undefined) => T | undefined, isNeeded = (): boolean => true): Promise<void> {
    return this.inTurn(async () => {
      const stored = this.load();
      const before = JSON.stringify(stored);
      const changed = change(stored);
      if (changed !== undefined && JSON.stringify(changed) !== before) await this.save(changed);
    }, isNeeded);
  }

  remove(): Promise<void> {
    return this.inTurn(async () => {
      await rm(this.path, { force: true });
      this.store.cache.delete(this.path);
    });
  }

  /** Resolves when the changes that this process has asked for so far are over. */
  settled(): Promise<void> {
    return this.store.queue.run(this.path, async () => {});
  }

  private inTurn(work: () => Promise<void>, isNeeded = (): boolean => true): Promise<void> {
    const { lock } = this.kind;
    return this.store.queue.run(this.path, async () => {
      if (isNeeded()) await (lock ? this.store.locks.holding(lock, work) : work());
    });
  }

  private async save(value: T): Promise<void> {
    ensureFolderFor(this.store.root, this.path);
    await writeAtomically(this.path, this.serialise(value), this.kind.mode);
    this.store.cache.delete(this.path);
  }

  private serialise(value: T): string {
    const { version } = this.kind;
    return `${JSON.stringify(version === null ? value : { version, ...value }, null, 2)}\n`;
  }

  private load(): T | undefined {
    const bytes = ifPresent(() => readFileSync(this.path));
    if (!bytes) return undefined;
    let parsed: ReturnType<typeof parseRecord<T>>;
    try {
      parsed = parseRecord(bytes, this.kind);
    } catch (error) {
      this.setAside(messageOf(error));
      return undefined;
    }
    const { value, lost } = parsed;
    if (lost.length === 0) return value;
    const causes = oneLine(lost.map(({ field, cause }) => `${field}: ${cause}`).join('; '), 400);
    if (lost.some(({ field }) => this.kind.isVital?.(field))) this.setAside(causes, value);
    else this.store.log.alert(`${this.nameOf(this.path)} has a wrong value, which is ignored (${causes}).`);
    return value;
  }

  /** Keeps a damaged file under another name. What was salvaged of it takes its place. */
  private setAside(cause: string, salvaged?: T): void {
    const aside = `${this.path}.corrupt-${Date.now()}`;
    const sequel = salvaged ? 'what could be read of it stays in use' : 'a new one is started';
    const message = `${this.nameOf(this.path)} is corrupt (${oneLine(cause)}). It is kept as ${this.nameOf(aside)}, and ${sequel}.`;
    if (this.kind.onDamage) this.kind.onDamage(message);
    else this.store.log.alert(message);
    ifPresent(() => (salvaged ? copyFileSync : renameSync)(this.path, aside));
    if (salvaged) writeAtomicallySync(this.path, this.serialise(salvaged));
  }

  private nameOf(path: string): string {
    return relative(this.store.root, path);
  }
}
