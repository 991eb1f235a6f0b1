import type { Attempt, Queue } from '../../machines/delivery/queue.js';
import type { Content, InboxEntry, InboxFile } from './inbox-file.js';

/** For this many milliseconds a new report still goes to the hooks, even if the owner was quicker and has read it. */
const ON_ITS_WAY = 60_000;

/** Keeps track of the reports that each `deliver` hook has still to take, and of when it is tried again. */
export class Deliveries {
  constructor(private readonly file: InboxFile) {}

  /** Whether any report waits for a hook. If none does, the hooks need not even be discovered. */
  mayBeOwed(): boolean {
    return this.file.read().reports.some((entry) => isUnclaimed(entry) || entry.hooks.some(({ taken }) => !taken));
  }

  /** Gives the queue of each hook that has reports to take. A new version of a hook starts with no failures. */
  queues(hooks: Array<{ file: string; version: string }>): Queue[] {
    const { reports, retries } = this.file.read();
    return hooks.flatMap(({ file, version }) => {
      const ids = reports.filter((entry) => isOwed(entry, file)).map(({ id }) => id);
      const retry = retries.find((each) => each.file === file && each.version === version);
      return ids.length > 0 ? [{ file, version, ids, failures: retry?.failures ?? 0, retryAt: retry?.at ?? 0 }] : [];
    });
  }

  entries(ids: string[]): InboxEntry[] {
    return this.file.read().reports.filter(({ id }) => ids.includes(id));
  }

  /**
   * Records an attempt before it is made, as failed, so that a crash during it counts as a failure. `files` are all the
   * hooks that take deliveries now.
   */
  async book({ file, version, number, wait }: Attempt, files: string[]): Promise<void> {
    await this.file.change((content) => {
      // Once one hook has taken a report, it goes only to the hooks that it lists, so all are listed beforehand.
      for (const entry of content.reports.filter(isUnclaimed)) {
        const unnamed = files.filter((name) => !entry.hooks.some((hook) => hook.file === name));
        entry.hooks.push(...unnamed.map((name) => ({ file: name, taken: false })));
      }
      const others = retriesBeside(content, file).filter((retry) => files.includes(retry.file));
      content.retries = [...others, { file, version, failures: number, at: Date.now() + wait }];
    });
  }

  /** Records that the hook has taken the attempt's reports. */
  async settle({ file, ids }: Attempt): Promise<void> {
    await this.file.change((content) => {
      for (const entry of content.reports.filter(({ id }) => ids.includes(id))) {
        entry.hooks = [...entry.hooks.filter((hook) => hook.file !== file), { file, taken: true }];
      }
      content.retries = retriesBeside(content, file);
    });
  }

  /** Gives one hook's queue to another that takes its place. What either has taken counts as taken. */
  async handOver(from: string, to: string): Promise<void> {
    const concerned = ({ reports }: Readonly<Content>) =>
      reports.filter(({ hooks }) => hooks.some(({ file }) => file === from));
    const rename = (content: Content): void => {
      for (const entry of concerned(content)) {
        const others = entry.hooks.filter(({ file }) => file !== from && file !== to);
        const taken = entry.hooks.some((hook) => hook.taken && !others.includes(hook));
        entry.hooks = [...others, { file: to, taken }];
      }
      content.retries = retriesBeside(content, from);
    };
    await this.file.change(rename, (content) => concerned(content).length > 0);
  }
}

function isOwed(entry: InboxEntry, file: string): boolean {
  const named = entry.hooks.find((hook) => hook.file === file);
  return named ? !named.taken : isUnclaimed(entry);
}

/** Whether no hook has taken a report yet. It then goes to any hook that turns up, such as a failing one under a new name. */
function isUnclaimed({ hooks, read, time }: InboxEntry): boolean {
  if (hooks.some(({ taken }) => taken)) return false;
  return !read || hooks.length > 0 || Date.now() - Date.parse(time) < ON_ITS_WAY;
}

function retriesBeside({ retries }: Content, file: string): Content['retries'] {
  return retries.filter((retry) => retry.file !== file);
}
