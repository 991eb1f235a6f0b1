import { joinGrants } from '../../actors/hook-edit/grants/asked-grant.js';
import { listRights } from '../../actors/hook-edit/grants/describe-rights.js';
import { diffOfEntry, readTimeline, type TimelineEntry } from '../../actors/hook-edit/history/timeline.js';
import { localTime } from '../../support/local-time.js';
import { plainText } from '../../support/plain-text.js';
import { readSince } from '../../support/spellings/time.js';
import { indent, oneLine } from '../../support/strings.js';
import type { Workspace } from '../../workspace/workspace.js';
import type { Answer, Style } from './answer.js';

export async function listHistory(workspace: Workspace, howFar: string, style: Style): Promise<Answer> {
  const { paint, program } = style;
  const { timezone } = workspace.settings;
  const since = readSince(howFar, Date.now(), timezone);
  const all = await readTimeline(workspace);
  const entries = all.filter(({ time }) => time >= since);

  const lines: string[] = [];
  let day = '';
  for (const entry of entries) {
    const { date, time } = localTime(entry.time, timezone);
    if (date !== day) lines.push(...(day ? [''] : []), paint('bold', date));
    day = date;
    lines.push(`${time.slice(0, 5)}  ${paint('dim', plainText(entry.id))}  ${headline(entry, style)}`);
    lines.push(...detailsOf(entry).map((text) => indent(plainText(oneLine(text, 160)), 7)));
  }
  const older = all.length - entries.length;
  if (entries.length === 0) lines.push(older > 0 ? 'Nothing has happened in that time.' : 'Nothing has happened yet.');
  else lines.push('', `One in full: ${program} history <id>`);
  if (older > 0) lines.push(`Older entries: ${older}. Go further back with --since.`);
  return { text: lines.join('\n'), json: { entries: entries.map(toJson) } };
}

export async function showEntry(workspace: Workspace, given: string, style: Style): Promise<Answer> {
  const { paint, paintDiff, program } = style;
  const entry = findEntry(await readTimeline(workspace), given.trim().toLowerCase(), style);
  const diff = await diffOfEntry(workspace.root, entry);

  const { date, time } = localTime(entry.time, workspace.settings.timezone);
  const lines = [`${date} ${time}  ${paint('dim', plainText(entry.id))}  ${headline(entry, style)}`];
  if ('session' in entry && entry.session) lines.push(plainText(`Session: ${entry.session}`));
  for (const text of detailsOf(entry)) lines.push('', plainText(text));
  if (diff) lines.push('', paintDiff(plainText(diff.trimEnd())));
  if (entry.kind === 'proposal' && entry.outcome === 'waiting')
    lines.push('', plainText(`To decide: ${program} review accept ${entry.id}, or reject`));
  if ('by' in entry && entry.commit && entry.outcome !== 'removed')
    lines.push('', plainText(`To go back to before it: ${program} revert ${entry.file} ${entry.id}~1`));
  return { text: lines.join('\n'), json: { ...toJson(entry), diff } };
}

/** Takes the start of an id, or a longer form of a commit's. */
function findEntry(entries: TimelineEntry[], id: string, { program }: Style): TimelineEntry {
  const found = entries.filter(
    (entry) => id && (entry.id.startsWith(id) || ('commit' in entry && entry.commit?.startsWith(id))),
  );
  const [entry] = found;
  if (found.length > 1) throw new Error(`${found.length} entries begin with "${oneLine(id, 60)}". Give the whole id.`);
  if (!entry) throw new Error(`There is no entry "${oneLine(id, 60)}". \`${program} history\` lists the ids.`);
  return entry;
}

function headline(entry: TimelineEntry, { paint }: Style): string {
  if ('file' in entry) {
    const by = 'by' in entry && entry.by === 'owner' ? ' by you' : '';
    return `${paint(entry.kind === 'edit' ? 'cyan' : 'yellow', entry.kind)} ${plainText(oneLine(entry.file))}${entry.kind === 'rollback' && entry.outcome === 'changed' ? '' : `: ${entry.outcome}${by}`}`;
  }
  if (entry.kind === 'pace') return paint('cyan', 'pace: changed');
  const { kind, job, outcome, tokens, cost } = entry;
  const spent = [
    tokens ? `${tokens.toLocaleString('en-US')} tokens` : '',
    cost ? `$${cost.toFixed(cost < 0.1 ? 4 : 2)}` : '',
  ];
  const result = paint(outcome === 'ok' ? 'green' : 'yellow', plainText(outcome));
  return [`${plainText(job ? `${kind} ${job}` : kind)}: ${result}`, ...spent].filter(Boolean).join(', ');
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
