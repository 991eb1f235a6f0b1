import { appendFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { ifPresent, messageOf } from '../support/errors.js';
import { statOf } from '../support/files.js';
import { limits } from '../support/limits.js';
import { cutMiddle } from '../support/strings.js';
import { ensureFolderFor, STORE_FOLDER } from './locate.js';
import type { Grant } from './settings/grants.js';
import { storageFault } from './storage-fault.js';

export type Outcome = 'ok' | 'error' | 'unhandled' | 'failed' | 'aborted';

/** One line of the debug log. A hook run has `hook`, `stage`, `duration` and `outcome`. */
export interface LogRecord {
  time: string;
  level: 'debug' | 'info' | 'warn' | 'error';
  message?: string;
  hook?: string;
  stage?: string;
  /** The tool that the run was about. */
  tool?: string;
  session?: string;
  /** In milliseconds. */
  duration?: number;
  outcome?: Outcome;
  prewarmed?: boolean;
  /** The grant whose lack explains the run's failure or error. */
  missingGrant?: Grant;
  /** The hook's `log` keys, its stderr, and the lines of its stdout that were passed over. */
  log?: string;
  /** The user must act on this, so it also raises a toast. */
  alert?: boolean;
}

/** A trouble that begins, or with `instance: null` ends. The owner's inbox gets it once, however many processes notice it. */
export type Alert =
  | {
      /** What it is about, such as `budget`. */
      topic: string;
      /** Tells occurrences apart, as the day does for a budget. A topic is sent again for a new instance, or once cleared. */
      instance: string;
      message: string;
      /** The session that it is about, whose model need not be told of it. */
      session?: string;
      /** Nobody will clear this topic, so it counts as cleared once it has not been raised for a day. */
      lapses?: boolean;
    }
  | { topic: string; instance: null; message?: string };

/** The debug log's files, the older one first. */
export function logFiles(root: string): [older: string, current: string] {
  return [join(root, STORE_FOLDER, 'log.1.jsonl'), join(root, STORE_FOLDER, 'log.jsonl')];
}

/** Puts an alert in the owner's inbox, and resolves to whether the owner had not been told of it yet. */
export type AlertReceiver = (alert: Alert) => Promise<boolean>;

/** What may be written to the log alone. Only `alert` makes a record that is an alert, so each of those reaches the inbox. */
type Entry = Omit<LogRecord, 'time' | 'alert'>;

const MOST_REMEMBERED = 1000;

/** The debug log, and the one way to tell the owner of a trouble once. It never throws and never prints. */
export class Log {
  readonly #listeners = new Set<(record: LogRecord) => void>();
  readonly #writtenKeys = new Set<string>();
  #toInbox?: AlertReceiver;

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
  passAlertsTo(receiver: AlertReceiver): void {
    this.#toInbox = receiver;
  }

  write(fields: Entry): void {
    this.record(fields);
  }

  /** Writes a record unless this process has written one with this message. */
  once(fields: Entry): void {
    this.recordOnce(fields, fields.message ?? '');
  }

  /**
   * Tells the owner of something that they must act on. It reaches the inbox once, however many processes notice it.
   *
   * The `topic` says what it is about, and is by default the message. With an `instance`, such as the day, it is an event:
   * the topic is told again for another instance, or after `clear`. Without one it is a fault that stands, of which each
   * process also shows a toast.
   */
  alert(
    message: string,
    { topic = message, instance, session }: { topic?: string; instance?: string; session?: string } = {},
  ): void {
    if (instance !== undefined) this.tell({ topic, instance, message, session });
    else if (!this.#writtenKeys.has(topic)) this.tell({ topic, instance: '', message, session }, topic);
  }

  /** Ends a topic of `alert`. `message` is sent only if the topic was raised, so this may be called at any good moment. */
  clear(topic: string, message?: string): void {
    this.tell({ topic, instance: null, message });
  }

  /** Words the alert for a failure to do `what`. A fault of the whole workspace is reported once, whatever ran into it. */
  trouble(what: string, error: unknown): void {
    const cause = messageOf(error);
    const fault = storageFault(this.root, error);
    const message = fault
      ? `Nothing can be saved in the workspace ${this.root}: ${fault}. The chat goes on. (${cause})`
      : `Could not ${what}: ${cause}`;
    // A cause may differ each time, by a path or a time in it, so it is no part of the topic.
    this.tell({ topic: `trouble: ${fault ?? what}`, instance: '', message, lapses: true }, fault ?? message);
  }

  /**
   * Every alert goes through here. The inbox decides whether it is new, and only a new one is logged, which shows the
   * toast. With a `localKey`, this process logs it at once, whatever other processes have told.
   */
  private tell(alert: Alert, localKey?: string): void {
    const { topic, instance, message } = alert;
    const record =
      instance === null
        ? { level: 'info' as const, message }
        : { level: 'error' as const, message, session: alert.session, alert: true };
    const logLocally = (): void => {
      if (instance !== null) this.recordOnce(record, localKey ?? `${topic} ${instance}`);
    };
    if (localKey !== undefined || !this.#toInbox) logLocally();
    this.#toInbox?.(alert).then(
      (isNew) => isNew && localKey === undefined && this.record(record),
      (error: unknown) => {
        this.recordOnce({ level: 'warn', message: `Could not store an alert: ${messageOf(error)}` }, 'store an alert');
        // A full disk is told once, and not again by everything that it makes fail.
        if (!storageFault(this.root, error)) logLocally();
      },
    );
  }

  private record(fields: Omit<LogRecord, 'time'>): void {
    const record: LogRecord = { time: new Date().toISOString(), ...fields };
    for (const key of ['message', 'log'] as const) record[key] &&= cutMiddle(record[key], limits.logText);
    for (const listener of this.#listeners) listener(record);
    try {
      if (this.toFile) this.append(`${JSON.stringify(record)}\n`);
    } catch (error) {
      this.trouble('write the debug log', error);
    }
  }

  private recordOnce(fields: Omit<LogRecord, 'time'>, key: string): void {
    if (this.#writtenKeys.has(key)) return;
    if (this.#writtenKeys.size >= MOST_REMEMBERED) this.#writtenKeys.clear();
    this.#writtenKeys.add(key);
    this.record(fields);
  }

  private append(line: string): void {
    const [older, current] = logFiles(this.root);
    const size = statOf(current)?.size;
    if (size === undefined) ensureFolderFor(this.root, current);
    else if (size > limits.logFile) ifPresent(() => renameSync(current, older));
    appendFileSync(current, line);
  }
}
