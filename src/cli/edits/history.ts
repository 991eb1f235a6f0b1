import type { Command } from 'commander';
import { joinGrants } from '../../actors/hook-edit/grants/asked-grant.js';
import { listRights } from '../../actors/hook-edit/grants/describe-rights.js';
import { diffOfEntry, readTimeline, type TimelineEntry } from '../../actors/hook-edit/history/timeline.js';
import { localTime } from '../../support/local-time.js';
import { readSince } from '../../support/spellings/time.js';
import { oneLine } from '../../support/strings.js';
import type { Workspace } from '../../workspace/workspace.js';
import { colourDiff, paint } from '../colour.js';
import {
  type CommonOptions,
  indent,
  openWorkspace,
  print,
  printable,
  printColoured,
  printJson,
  workspaceCommand,
} from '../shared.js';

interface Options extends CommonOptions {
  since: string;
}

export function historyCommand(): Command {
  return workspaceCommand('history', 'show beats, jobs, edits, rollbacks and proposals in one timeline')
    .argument('[id]', 'show this entry in full, with its answer or its diff')
    .option('--since <time>', 'how far back, such as 12h, yesterday or 2030-05-01', '7d')
    .action((id: string | undefined, options: Options) => {
      const workspace = openWorkspace(options);
      return id === undefined ? list(workspace, options) : show(workspace, id, options);
    });
}

async function list(workspace: Workspace, options: Options): Promise<void> {
  const { timezone } = workspace.settings;
  const since = readSince(options.since, Date.now(), timezone);
  const all = await readTimeline(workspace);
  const entries = all.filter(({ time }) => time >= since);
  if (options.json) return printJson({ entries: entries.map(toJson) });

  let day = '';
  for (const entry of entries) {
    const { date, time } = localTime(entry.time, timezone);
    if (date !== day) printColoured(...(day ? [''] : []), paint('bold', date));
    day = date;
    printColoured(`${time.slice(0, 5)}  ${paint('dim', printable(entry.id))}  ${headline(entry)}`);
    print(...detailsOf(entry).map((text) => indent(oneLine(text, 160), 7)));
  }
  const older = all.length - entries.length;
  if (entries.length === 0) print(older > 0 ? 'Nothing has happened in that time.' : 'Nothing has happened yet.');
  else print('', 'One in full: opencode-evolve history <id>');
  if (older > 0) print(`Older entries: ${older}. Go further back with --since.`);
}

async function show(workspace: Workspace, given: string, options: Options): Promise<void> {
  const entry = findEntry(await readTimeline(workspace), given.trim().toLowerCase());
  const diff = await diffOfEntry(workspace.root, entry);
  if (options.json) return printJson({ ...toJson(entry), diff });

  const { date, time } = localTime(entry.time, workspace.settings.timezone);
  printColoured(`${date} ${time}  ${paint('dim', printable(entry.id))}  ${headline(entry)}`);
  if ('session' in entry && entry.session) print(`Session: ${entry.session}`);
  for (const text of detailsOf(entry)) print('', text);
  if (diff) printColoured('', colourDiff(printable(diff.trimEnd())));
  if (entry.kind === 'proposal' && entry.outcome === 'waiting')
    print('', `To decide: opencode-evolve review accept ${entry.id}, or reject`);
  if ('by' in entry && entry.commit && entry.outcome !== 'removed')
    print('', `To go back to before it: opencode-evolve revert ${entry.file} ${entry.id}~1`);
}

/** Takes the start of an id, or a longer form of a commit's. */
function findEntry(entries: TimelineEntry[], id: string): TimelineEntry {
  const found = entries.filter(
    (entry) => id && (entry.id.startsWith(id) || ('commit' in entry && entry.commit?.startsWith(id))),
  );
  const [entry] = found;
  if (found.length > 1) throw new Error(`${found.length} entries begin with "${oneLine(id, 60)}". Give the whole id.`);
  if (!entry) throw new Error(`There is no entry "${oneLine(id, 60)}". \`opencode-evolve history\` lists the ids.`);
  return entry;
}

function headline(entry: TimelineEntry): string {
  if ('file' in entry) {
    const by = 'by' in entry && entry.by === 'owner' ? ' by you' : '';
    return `${paint(entry.kind === 'edit' ? 'cyan' : 'yellow', entry.kind)} ${printable(oneLine(entry.file))}${entry.kind === 'rollback' && entry.outcome === 'changed' ? '' : `: ${entry.outcome}${by}`}`;
  }
  if (entry.kind === 'pace') return paint('cyan', 'pace: changed');
  const { kind, job, outcome, tokens, cost } = entry;
  const spent = [
    tokens ? `${tokens.toLocaleString('en-US')} tokens` : '',
    cost ? `$${cost.toFixed(cost < 0.1 ? 4 : 2)}` : '',
  ];
  const result = paint(outcome === 'ok' ? 'green' : 'yellow', printable(outcome));
  return [`${printable(job ? `${kind} ${job}` : kind)}: ${result}`, ...spent].filter(Boolean).join(', ');
}

function detailsOf(entry: TimelineEntry): string[] {
  const listed = (label: string, items: string[] = []) => items.length > 0 && `${label}: ${items.join('; ')}`;
  const rights = 'grants' in entry && entry.grants && `With the grant to ${listRights(joinGrants({}, entry.grants))}`;
  const more =
    'by' in entry ? [listed('Undone', entry.undone), listed('New cases', entry.cases), entry.error, entry.verdict] : [];
  return [entry.reason, 'answer' in entry && entry.answer, rights, ...more].filter((text): text is string =>
    Boolean(text),
  );
}

function toJson(entry: TimelineEntry) {
  const { diff: _diff, hash: _hash, ...shown } = { diff: '', hash: '', ...entry };
  return { ...shown, time: new Date(entry.time).toISOString() };
}
