import { toReport } from '../../actors/delivery/deliver.js';
import { localTime } from '../../support/local-time.js';
import { plainText } from '../../support/plain-text.js';
import { indent } from '../../support/strings.js';
import { MOST_REPORTS } from '../../workspace/inbox/inbox.js';
import type { InboxEntry } from '../../workspace/inbox/inbox-file.js';
import type { Workspace } from '../../workspace/workspace.js';
import type { Answer } from './answer.js';

/** Gives the unread reports, or `all`. Unless it is to `keep` them unread, they count as read once they have been shown. */
export async function showInbox(workspace: Workspace, options: { all?: boolean; keep?: boolean }): Promise<Answer> {
  const { timezone } = workspace.settings;
  const { inbox } = workspace;
  const { reports, dropped } = inbox.file.read();
  const shown = reports.filter(({ read }) => options.all || !read);

  const data = { reports: shown.map((entry) => ({ ...toReport(entry), read: entry.read ?? false })), dropped };
  const lost = `${dropped} older unread ${dropped === 1 ? 'report was' : 'reports were'} dropped: the inbox holds ${MOST_REPORTS}.`;
  const none =
    reports.length > 0 ? `No unread reports. --all shows the ${reports.length} that were read.` : 'No reports.';
  const blocks = [...(dropped > 0 ? [lost] : []), ...shown.map((entry) => format(entry, timezone, options.all))];
  const ids = shown.flatMap(({ id, read }) => (read ? [] : [id]));
  return {
    text: plainText(blocks.join('\n\n') || none),
    json: data,
    afterShown: options.keep ? undefined : async () => void (await inbox.markRead(ids, dropped)),
  };
}

/** The message is indented, so that no line of it can pass for another entry. */
function format({ time, kind, message, read }: InboxEntry, timezone: string | null, withRead = false): string {
  const local = localTime(Date.parse(time), timezone);
  const head = `${local.date} ${local.time.slice(0, 5)}  ${kind}${withRead && !read ? ', unread' : ''}`;
  return `${head}\n${indent(plainText(message).trimEnd(), 2)}`;
}
