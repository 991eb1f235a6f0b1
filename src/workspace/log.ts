import { appendFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { ifPresent, messageOf } from '../support/errors.js';
import { limits } from '../support/limits.js';
import { ends } from '../support/strings.js';
import { statOf } from './files.js';
import { isWorkspace, STORE_FOLDER } from './locate.js';
import { ensureFolderFor } from './store.js';

export type Outcome = 'ok' | 'error' | 'unhandled' | 'failed' | 'aborted';

/** One line of the debug log. A hook run has `hook`, `stage`, `duration` and `outcome`. */
export interface LogRecord {
  time: string;
  level: 'debug' | 'info' | 'warn' | 'error';
  message?: string;
  hook?: string;
  stage?: string;
  session?: string;
  /** In milliseconds. */
  duration?: number;
  outcome?: Outcome;
  prewarmed?: boolean;
  /** The hook's `log` keys, its stderr, and the lines of its stdout that were passed over. */
  log?: string;
  /** The user must act on this, so it also raises a toast. */
  alert?: boolean;
}

/** The debug log's files, the older one first. */
export function logFiles(root: string): [older: string, current: string] {
  return [join(root, STORE_FOLDER, 'log.1.jsonl'), join(root, STORE_FOLDER, 'log.jsonl')];
}

const STORAGE_FAULTS: Array<[RegExp, string]> = [
  [/ENOSPC|EDQUOT|No space left|quota exceeded|Out of diskspace/i, 'the disk is full'],
  [/EROFS|EACCES|EPERM|Read-only file system|insufficient permission|\.git.*Permission denied/i, 'it is read-only'],
];

/** The debug log. It never throws and never prints. */
export class Log {
  readonly #listeners = new Set<(record: LogRecord) => void>();
  readonly #said = new Set<string>();

  /** With `toFile` false, records only reach listeners. */
  constructor(
    private readonly root: string,
    private readonly toFile = true,
  ) {}

  subscribe(listener: (record: LogRecord) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  write(fields: Omit<LogRecord, 'time'>): void {
    const record: LogRecord = { time: new Date().toISOString(), ...fields };
    for (const key of ['message', 'log'] as const) record[key] &&= ends(record[key], limits.logText);
    for (const listener of this.#listeners) listener(record);
    try {
      if (this.toFile) this.append(`${JSON.stringify(record)}\n`);
    } catch (error) {
      this.trouble('write the debug log', error);
    }
  }

  /** Writes a record unless one with this `key` has been written. */
  once(fields: Omit<LogRecord, 'time'>, key = fields.message ?? ''): void {
    if (this.#said.has(key)) return;
    if (this.#said.size >= 1000) this.#said.clear();
    this.#said.add(key);
    this.write(fields);
  }

  /** Tells the user, once for each `key`, of something that they must act on. */
  alert(message: string, key = message): void {
    this.once({ level: 'error', message, alert: true }, key);
  }

  /** Reports a failure to do `what`. A fault of the whole workspace is reported once, whatever ran into it. */
  trouble(what: string, error: unknown): void {
    const cause = messageOf(error);
    const fault = isWorkspace(this.root) ? STORAGE_FAULTS.find(([sign]) => sign.test(cause))?.[1] : 'it is gone';
    if (!fault) this.alert(`Could not ${what}: ${cause}`);
    else
      this.alert(`Nothing can be saved in the workspace ${this.root}: ${fault}. The chat goes on. (${cause})`, fault);
  }

  private append(line: string): void {
    const [older, current] = logFiles(this.root);
    const size = statOf(current)?.size;
    if (size === undefined) ensureFolderFor(this.root, current);
    else if (size > limits.logFile) ifPresent(() => renameSync(current, older));
    appendFileSync(current, line);
  }
}
