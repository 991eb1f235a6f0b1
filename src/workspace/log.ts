import { appendFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { ifPresent, messageOf } from '../support/errors.js';
import { limits } from '../support/limits.js';
import { ends } from '../support/strings.js';
import { statOf } from './files.js';
import { isWorkspace, STORE_FOLDER } from './locate.js';
import { ensureFolderFor } from './records/store.js';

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

/** A change in something that the owner is told of once, however many processes notice it and however often. */
export type Alert =
  | {
      /** What it is about, such as `budget`. */
      topic: string;
      /** Which time it is, such as the day. A topic is sent again only for another instance, or after it was cleared. */
      instance: string;
      message: string;
      /** Nothing says when it is over, so it counts as cleared once it has not been raised for a while. */
      lapses?: boolean;
      /** This process has written its record, and shown its toast. */
      isLogged?: boolean;
    }
  | { topic: string; instance: null; message?: string };

/** The debug log's files, the older one first. */
export function logFiles(root: string): [older: string, current: string] {
  return [join(root, STORE_FOLDER, 'log.1.jsonl'), join(root, STORE_FOLDER, 'log.jsonl')];
}

const STORAGE_FAULTS: Array<[RegExp, string]> = [
  [/ENOSPC|EDQUOT|No space left|quota exceeded|Out of diskspace/i, 'the disk is full'],
  [/EROFS|EACCES|EPERM|Read-only file system|insufficient permission|\.git.*Permission denied/i, 'it is read-only'],
];

/** What is wrong with the whole disk or workspace, if that is an error's cause. */
export function storageFault(error: unknown): string | undefined {
  return STORAGE_FAULTS.find(([sign]) => sign.test(messageOf(error)))?.[1];
}

/** The debug log. It never throws and never prints. */
export class Log {
  readonly #listeners = new Set<(record: LogRecord) => void>();
  readonly #said = new Set<string>();
  #passOn?: (alert: Alert) => void;

  /** With `toFile` false, records only reach listeners. */
  constructor(
    private readonly root: string,
    private readonly toFile = true,
  ) {}

  subscribe(listener: (record: LogRecord) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Names what takes alerts to the owner's inbox. Without one, as in a command, they stay in this process. */
  passAlertsTo(receiver: (alert: Alert) => void): void {
    this.#passOn = receiver;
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

  /** Tells the owner, once for each `key`, of something that they must act on. Each process shows its own toast. */
  alert(message: string, key = message): void {
    if (this.#said.has(key)) return;
    this.once({ level: 'error', message, alert: true }, key);
    this.#passOn?.({ topic: key, instance: '', message, isLogged: true });
  }

  /** Tells the owner that `topic` needs them, unless any process has said so of this `instance` and not cleared it. */
  raise(topic: string, message: string, instance = ''): void {
    if (this.#passOn) this.#passOn({ topic, instance, message });
    else this.once({ level: 'error', message, alert: true }, `${topic} ${instance}`);
  }

  /** Ends what `raise` began. `message` is sent only if the topic was raised, so this may be called at any good moment. */
  clear(topic: string, message?: string): void {
    this.#passOn?.({ topic, instance: null, message });
  }

  /** Reports a failure to do `what`. A fault of the whole workspace is reported once, whatever ran into it. */
  trouble(what: string, error: unknown): void {
    const cause = messageOf(error);
    const fault = isWorkspace(this.root) ? storageFault(error) : 'it is gone';
    const message = fault
      ? `Nothing can be saved in the workspace ${this.root}: ${fault}. The chat goes on. (${cause})`
      : `Could not ${what}: ${cause}`;
    this.once({ level: 'error', message, alert: true }, fault ?? message);
    // A cause may differ each time, by a path or a time in it, so it is no part of the topic.
    this.#passOn?.({ topic: `trouble: ${fault ?? what}`, instance: '', message, lapses: true, isLogged: true });
  }

  private append(line: string): void {
    const [older, current] = logFiles(this.root);
    const size = statOf(current)?.size;
    if (size === undefined) ensureFolderFor(this.root, current);
    else if (size > limits.logFile) ifPresent(() => renameSync(current, older));
    appendFileSync(current, line);
  }
}
