import * as z from 'zod';
import { AGENTS_FOLDERS } from '../../actors/hook-edit/history/timeline.js';
import { limits } from '../../support/limits.js';
import { isoTime } from '../../support/local-time.js';
import { counted, cutMiddle } from '../../support/strings.js';
import { decodeText } from '../../support/text.js';
import { matches, patternsFor } from '../../support/wildcard.js';
import { findEditableByPath, splitPath } from '../../workspace/editable/editable.js';
import { isCopyId, type KeptCopy } from '../../workspace/editable/kept-copies.js';
import { isVacant } from '../../workspace/editable/new-file.js';
import { commitsIn, filesOf, headOf, resolveCommit, showCommit } from '../../workspace/git/history.js';
import { SETTINGS_FILE } from '../../workspace/locate.js';
import type { Settings } from '../../workspace/settings/settings-schema.js';
import type { Workspace } from '../../workspace/workspace.js';
import { type Call, defineTool, type Tool } from '../tool.js';
import { findOrCreate, reason } from './file-tools.js';
import { performEdit } from './perform-edit.js';

const RECENT = 20;
const RECENT_PACES = 3;

export const historyTools: Tool[] = [
  defineTool({
    name: 'evolve_history',
    forPlan: true,
    forRepairs: true,
    onlyReads: true,
    description: "The changes to your hooks, prompts, jobs and pace, or one commit's diff.",
    parameters: {
      file: z.string().optional().describe('Only this file, such as hooks/<name> or jobs/<name>.md'),
      commit: z.string().optional().describe('Show the diff of this commit'),
      offset: z.int().min(0).optional().describe('Skip this many commits'),
    },
    patterns: ({ file }, call) => (file ? patternsOf('evolve_history', file, call) : ['*']),
    async run({ file, commit, offset = 0 }, call, { workspace }) {
      const { root, repository } = workspace;
      const only = file ? findFile(root, file) : undefined;
      // Commits that are still queued go first.
      await (await repository.takeTurn()).release();
      const copies = workspace.versions.copies.list(only);
      if (commit && isCopyId(commit)) return showCopy(copies, commit, call);
      const beside = listCopies(copies) + (only || offset > 0 ? '' : listPaces(workspace));
      if (!repository.isEnabled()) {
        const none = 'There are no commits: the user has set git_commit to false.';
        if (commit || !beside) throw new Error(none);
        return none + beside;
      }
      if (commit) return showDiff(root, await resolveCommit(root, commit), only, call);
      return (await listCommits(workspace, only, offset)) + beside;
    },
  }),
  defineTool({
    name: 'evolve_revert',
    forRepairs: true,
    runsHooks: true,
    description:
      "Restore a hook or a prompt to the version before, or to a commit's, as a new commit. Before its creation, it is removed.",
    parameters: {
      file: z.string().describe('hooks/<name> or prompts/<name>'),
      commit: z
        .string()
        .optional()
        .describe('The commit or kept copy whose version to restore. Default: the version before'),
      reason,
    },
    patterns: ({ file }, call) => patternsOf('evolve_revert', file, call),
    run({ file, commit, reason }, call, services) {
      const target = findOrCreate(services, ...splitPath(file));
      return performEdit(services, call, {
        target,
        permission: `evolve_${target.kind}_write`,
        subject: `Revert ${target.file} to ${commit || 'the version before'}`,
        reason,
        change: { kind: 'revert', commit },
      });
    },
  }),
];

/** As for every other tool, a file's pattern is its bare name. A rule that names it with its folder holds too. */
async function patternsOf(tool: string, file: string, call: Call): Promise<string[]> {
  const bare = bareName(file);
  const ruled = patternsFor(tool, await call.rules());
  const fitsOnly = (one: string, other: string) => ruled.some((rule) => matches(rule, one) && !matches(rule, other));
  if (!fitsOnly(file, bare)) return [bare];
  return fitsOnly(bare, file) ? [file, bare] : [file];
}

function bareName(file: string): string {
  return file.replace(/^(hook|prompt)s\//, '');
}

/** A file that was removed still has a history. A job may be named without its `.md`. */
function findFile(root: string, file: string): string {
  const job = /^jobs\/([^/\\\0]+?)(\.md)?$/.exec(file)?.[1];
  if (job) return `jobs/${job}.md`;
  if (!/^(hook|prompt)s\//.test(file))
    throw new Error('"file" must be hooks/<name>, prompts/<name> or jobs/<name>.md.');
  return isVacant(root, ...splitPath(file)) ? file : findEditableByPath(root, file).file;
}

/** The commits of notes and other data are left out, since every beat may make one. */
async function listCommits({ root, settings }: Workspace, only: string | undefined, offset: number): Promise<string> {
  const paths = only ? [only] : [...AGENTS_FOLDERS, SETTINGS_FILE];
  const commits = (await headOf(root)) ? (await commitsIn(root, paths, offset + RECENT + 1)).slice(offset) : [];
  if (commits.length === 0) return `No ${offset > 0 ? 'older ' : ''}commit has changed ${only ?? 'your files'}.`;
  const lines = commits.slice(0, RECENT).map(({ id, time, subject, files }) => {
    const unnamed = files.filter((file) => !only && !subject.includes(file));
    const which = unnamed.length > 3 ? counted(unnamed.length, 'file') : unnamed.join(', ');
    return `${id.slice(0, 8)} ${timeOf(time, settings)} ${subject}${which && ` (${which})`}`;
  });
  const more =
    commits.length > RECENT ? [`There are older commits. For those, give "offset": ${offset + RECENT}.`] : [];
  return [...lines, ...more].join('\n');
}

function listPaces({ history, settings }: Workspace): string {
  const paces = history.paces().toReversed();
  if (paces.length === 0) return '';
  const lines = paces.slice(0, RECENT_PACES).map(({ time, reason }) => `${timeOf(time, settings)} ${reason}`);
  const more = paces.length > RECENT_PACES ? [`And ${paces.length - RECENT_PACES} before those.`] : [];
  return `\n\nYour changes of pace:\n${[...lines, ...more].join('\n')}`;
}

const timeOf = (time: number, { timezone }: Settings): string => isoTime(time, timezone ?? 'UTC');

function listCopies(copies: KeptCopy[]): string {
  if (copies.length === 0) return '';
  const lines = copies.slice(0, RECENT).map(({ id, time, file }) => `${id} ${new Date(time).toISOString()} ${file}`);
  if (copies.length > RECENT) lines.push(`And ${copies.length - RECENT} before those. Give "file" for one file's.`);
  return `\n\nKept copies of replaced versions that git did not hold. Give an id as "commit":\n${lines.join('\n')}`;
}

async function showCopy(copies: KeptCopy[], id: string, call: Call): Promise<string> {
  const copy = copies.find((each) => each.id === id);
  if (!copy) throw new Error(`There is no copy ${id}. Take an id from evolve_history.`);
  if (copy.file.startsWith('jobs/')) await call.ask('evolve_job_list', ['*']);
  else await call.ask(`evolve_${copy.file.startsWith('hooks/') ? 'hook' : 'prompt'}_read`, [bareName(copy.file)]);
  return `${copy.file}, as it was:\n${cutMiddle(decodeText(copy.read()).text, limits.toolOutput - 4000)}`;
}

/** A diff reveals content, so it covers only hooks, prompts and jobs, each under its read permission. Other files are only named. */
async function showDiff(root: string, commit: string, only: string | undefined, call: Call): Promise<string> {
  const files = (await filesOf(root, commit)).filter((file) => !only || file === only);
  const shown: string[] = [];
  for (const kind of ['hook', 'prompt']) {
    const own = files.filter((file) => file.startsWith(`${kind}s/`));
    if (own.length > 0)
      await call.ask(
        `evolve_${kind}_read`,
        own.map((file) => file.slice(`${kind}s/`.length)),
      );
    shown.push(...own);
  }
  const jobs = files.filter((file) => /^jobs\/[^/]+\.md$/.test(file));
  if (jobs.length > 0) await call.ask('evolve_job_list', ['*']);
  shown.push(...jobs);
  if (only && shown.length === 0) return `That commit did not change ${only}.`;
  const others = files.filter((file) => !shown.includes(file));
  const also = others.length > 0 ? `\nAlso changed: ${cutMiddle(others.join(', '), 2000)}` : '';
  return cutMiddle((await showCommit(root, commit, shown)).trim(), limits.toolOutput - 4000) + also;
}
