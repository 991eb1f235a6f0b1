import type { Command } from 'commander';
import { toReport } from '../../actors/delivery/deliver.js';
import { localTime } from '../../support/local-time.js';
import { plainJson, plainText } from '../../support/plain-text.js';
import { MOST_REPORTS } from '../../workspace/inbox/inbox.js';
import type { InboxEntry } from '../../workspace/inbox/inbox-file.js';
import type { Workspace } from '../../workspace/workspace.js';
import { type CommonOptions, indent, openWorkspace, workspaceCommand } from '../shared.js';

interface Options extends CommonOptions {
  all?: boolean;
  keep?: boolean;
}

export function inboxCommand(): Command {
  return workspaceCommand('inbox', 'show the unread reports and alerts, and mark them read')
    .option('--all', 'show those that were read too')
    .option('--keep', 'leave them unread')
    .action(showInbox);
}

/** The plugin never hears of a stored file that a command has set aside, so the command has to say so. */
export function warnOfAlerts({ log }: Workspace): void {
  log.subscribe(({ alert, message = '' }) => alert && process.stderr.write(`opencode-evolve: ${plainText(message)}\n`));
}

async function showInbox(options: Options): Promise<void> {
  const workspace = openWorkspace(options);
  const { timezone } = workspace.settings;
  warnOfAlerts(workspace);
  const { inbox } = workspace;
  const { reports, dropped } = inbox.file.read();
  const shown = reports.filter(({ read }) => options.all || !read);

  const data = { reports: shown.map((entry) => ({ ...toReport(entry), read: entry.read ?? false })), dropped };
  const lost = `${dropped} older unread ${dropped === 1 ? 'report was' : 'reports were'} dropped: the inbox holds ${MOST_REPORTS}.`;
  const none =
    reports.length > 0 ? `No unread reports. --all shows the ${reports.length} that were read.` : 'No reports.';
  const blocks = [...(dropped > 0 ? [lost] : []), ...shown.map((entry) => format(entry, timezone, options.all))];
  await written(options.json ? plainJson(data, 2) : plainText(blocks.join('\n\n') || none));

  const ids = shown.flatMap(({ id, read }) => (read ? [] : [id]));
  if (!options.keep) await inbox.markRead(ids, dropped);
}

/** The message is indented, so that no line of it can pass for another entry. */
function format({ time, kind, message, read }: InboxEntry, timezone: string | null, withRead = false): string {
  const local = localTime(Date.parse(time), timezone);
  const head = `${local.date} ${local.time.slice(0, 5)}  ${kind}${withRead && !read ? ', unread' : ''}`;
  return `${head}\n${indent(plainText(message).trimEnd(), 2)}`;
}

/** Prints, and rejects if the text did not get out, as under `| head`. Reports that were not shown must stay unread. */
export function written(text: string): Promise<void> {
  return new Promise((resolve, reject) =>
    process.stdout.write(`${text}\n`, (error) => (error ? reject(error) : resolve())),
  );
}
