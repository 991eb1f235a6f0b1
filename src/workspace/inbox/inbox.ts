import { randomBytes } from 'node:crypto';
import { hashOf } from '../../support/files.js';
import { cutMiddle } from '../../support/strings.js';
import { withoutTracebacks } from '../../support/tracebacks.js';
import type { Alert } from '../log.js';
import type { Content, InboxEntry, InboxFile } from './inbox-file.js';

export const MOST_REPORTS = 200;
export const LONGEST_REPORT = 8000;
const MOST_TOPICS = 500;
const HOUR = 3_600_000;
const SAME_REPORT_AFTER = 12 * HOUR;
/** An alert that lapses is over when it has not been raised for this long. */
const LAPSES_AFTER = 24 * HOUR;

export type Draft = Pick<InboxEntry, 'kind' | 'message' | 'session' | 'run' | 'job' | 'isOver'>;

/** The reports and alerts that wait for the owner. Each method resolves once its change is on disk. */
export class Inbox {
  constructor(readonly file: InboxFile) {}

  unread(): InboxEntry[] {
    return this.file.read().reports.filter(({ read }) => !read);
  }

  /** What the heartbeat or one job has reported, the oldest first. */
  reportsOf(run: string): InboxEntry[] {
    return this.file.read().reports.filter((entry) => entry.run === run);
  }

  /**
   * Gives false, and adds nothing, if a run says what it has said last, within the last twelve hours. What it has not
   * said since `unchangedSince` is news all the same, since something else may have been true in between.
   */
  async add(draft: Draft, unchangedSince = 0): Promise<boolean> {
    const addOrNote = (content: Content): boolean => {
      const last = draft.run === undefined ? undefined : content.reports.findLast(({ run }) => run === draft.run);
      const isRepeat =
        last?.message.trim() === storable(draft.message).trim() &&
        Date.now() - Date.parse(last.time) < SAME_REPORT_AFTER &&
        (last.repeated ?? Date.parse(last.time)) >= unchangedSince;
      if (isRepeat) last.repeated = Date.now();
      else append(content, draft);
      return !isRepeat;
    };
    return (await this.file.change(addOrNote)) ?? false;
  }

  /** Gives the entry that the alert made, or `undefined` if the owner has been told already. */
  alert(alert: Alert): Promise<InboxEntry | undefined> {
    const topic = hashedIfLong(alert.topic);
    const raisedIn = (content: Readonly<Content>) => content.raised.find((each) => each.topic === topic);
    const without = (content: Content) => content.raised.filter((each) => each.topic !== topic);
    if (alert.instance === null) {
      const { message } = alert;
      const clear = (content: Content) => {
        content.raised = without(content);
        return message ? append(content, { kind: 'alert', message, isOver: true }) : undefined;
      };
      return this.file.change(clear, (content) => raisedIn(content) !== undefined);
    }

    const instance = hashedIfLong(alert.instance);
    /** Whether the alert is new, or is one that lapses and was last raised more than `age` ago. */
    const isNewAfter = (content: Readonly<Content>, age: number): boolean => {
      const raised = raisedIn(content);
      return raised?.instance !== instance || (alert.lapses === true && Date.now() - raised.time > age);
    };
    const raise = (content: Content) => {
      const isNews = isNewAfter(content, LAPSES_AFTER);
      content.raised = [...without(content), { topic, instance, time: Date.now() }].slice(-MOST_TOPICS);
      return isNews
        ? append(content, { kind: 'alert', message: withoutTracebacks(alert.message), session: alert.session })
        : undefined;
    };
    return this.file.change(raise, (content) => isNewAfter(content, HOUR));
  }

  /** Marks entries as read. `dropped` is the number of dropped reports that the reader has now been told of. */
  async markRead(ids: string[], dropped: number): Promise<void> {
    const mark = (content: Content): void => {
      for (const entry of content.reports) if (ids.includes(entry.id)) entry.read = true;
      content.dropped = Math.max(content.dropped - dropped, 0);
    };
    await this.file.change(mark, () => ids.length + dropped > 0);
  }

  /** Gives a chat the unread entries that no chat has been told of, except those that it made itself, and marks them as told. */
  async takeUntold(session: string): Promise<InboxEntry[]> {
    const untold = (content: Readonly<Content>) =>
      content.reports.filter((entry) => !entry.read && !entry.told && entry.session !== session);
    const take = (content: Content) => untold(content).map((entry) => Object.assign(entry, { told: true }));
    return (await this.file.change(take, (content) => untold(content).length > 0)) ?? [];
  }
}

/** Half of a surrogate pair, which a cut can leave too, is no UTF-8, and would crash a hook that passes it on. */
function storable(message: string): string {
  return cutMiddle(message, LONGEST_REPORT).replace(/\p{Cs}/gu, '�');
}

function append(content: Content, draft: Draft): InboxEntry {
  const message = storable(draft.message);
  const entry = { id: randomBytes(6).toString('hex'), time: new Date().toISOString(), ...draft, message, hooks: [] };
  while (content.reports.length >= MOST_REPORTS) makeRoom(content);
  content.reports.push(entry);
  return entry;
}

/** Drops the oldest entry that has reached the owner, or else the oldest of all. */
function makeRoom(content: Content): void {
  const hasArrived = ({ read, hooks }: InboxEntry): boolean =>
    (read || hooks.length > 0) && hooks.every(({ taken }) => taken);
  const [gone] = content.reports.splice(Math.max(content.reports.findIndex(hasArrived), 0), 1);
  if (!gone?.read) content.dropped++;
}

/** A topic or an instance may be a whole message, so a long one is stored as its hash. */
function hashedIfLong(key: string): string {
  return key.length > 200 ? hashOf(Buffer.from(key)) : key;
}
