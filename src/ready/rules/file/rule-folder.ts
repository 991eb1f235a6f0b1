import { lstatSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { messageOf } from '../../../support/errors.js';
import { isVisibleName, namesIn, readLimited, signatureOf, statOf } from '../../../support/files.js';
import { decodeText } from '../../../support/text.js';
import { withinTime } from '../../../support/within-time.js';
import { absolute, attempt } from '../../tool-call/paths.js';
import { ruleLimits } from '../limits.js';
import { isWithin, type Places } from '../places.js';
import type { Problem, Rule, RuleText } from '../rule.js';
import { readRule } from './rule-text.js';

export const OWN_FOLDER = 'rules';
export const SHARED_FOLDER = '.evolve/rules';

export interface RuleFolder {
  rules: Rule[];
  problems: Problem[];
  /** The real paths of the folder and of the files that it links to. */
  realPaths: string[];
}

/** What each file held when it was last read. A prewarmed process fills this while it waits for its call. */
const readings = new Map<string, { signature: string; text: RuleText }>();

/** Reads the workspace's `rules/`, or the `.evolve/rules/` of the folder `project`. Examples are not tried here. */
export function readFolder(folder: string, places: Places, project?: string): RuleFolder {
  const found: RuleFolder = { rules: [], problems: [], realPaths: [places.real(folder)] };
  for (const entry of entriesOf(folder, found.problems)) {
    const [name, file] = [entry.replace(/\.md$/i, ''), join(folder, entry)];
    try {
      if (name === entry) throw new Error('A rule is a file that ends in .md, and lies right in this folder.');
      if (found.rules.length >= ruleLimits.rulesInFolder)
        throw new Error(`The folder has more than ${ruleLimits.rulesInFolder} rules.`);
      const stats = lstatSync(file);
      const real = stats.isSymbolicLink() ? places.real(file) : join(places.real(folder), entry);
      if (stats.isSymbolicLink()) found.realPaths.push(real);
      // A clone could otherwise have any file of the owner's sent to the model as a sentence.
      if (project && !(isWithin(places.rootOf(project) ?? project, real) && /\.md$/i.test(real)))
        throw new Error('It is a link to something other than a Markdown file of this project.');
      const text = textOf(file, signatureOf(stats.isSymbolicLink() ? statOf(file) : stats));
      found.rules.push({ ...text, name, file, folder: folderOf(text, places, project), isShared: Boolean(project) });
    } catch (error) {
      found.problems.push({ name, file, message: messageOf(error).replace(/^(it .*[^.])$/, "It can't be read: $1.") });
    }
  }
  return found;
}

function entriesOf(folder: string, problems: Problem[]): string[] {
  try {
    return namesIn(folder).filter((name) => readings.has(join(folder, name)) || isRuleName(name));
  } catch (error) {
    problems.push({ name: '', file: folder, message: `It can't be read: ${messageOf(error)}.` });
    return [];
  }
}

export const isRuleName = (name: string): boolean => isVisibleName(name) && !/^readme(\.\w+)?$/i.test(name);

const SHORT_FILE = 2000;

function textOf(file: string, signature: string): RuleText {
  const known = readings.get(file);
  if (known?.signature === signature) return known.text;
  const decoded = decodeText(readLimited(file, ruleLimits.file));
  if (decoded.problem) throw new Error(`It can't be read: ${decoded.problem}.`);
  // A clock costs a thread, and only a long file can keep the reader busy.
  const read = () => readRule(decoded.text);
  const text = decoded.text.length > SHORT_FILE ? withinTime(ruleLimits.matchingMilliseconds, read) : read();
  readings.set(file, { signature, text });
  return text;
}

/** A file that was moved into a project still names a folder of one person's machine, so only a relative one counts there. */
function folderOf({ project: written }: RuleText, places: Places, project?: string): string | undefined {
  const path = written?.replace(/^\$\{?HOME\}?(?=\/|$)/, '~');
  const isAbsolute = path !== undefined && /^(\/|~(\/|$))/.test(path);
  if (project) {
    const folder = path === undefined || isAbsolute ? project : join(project, path);
    if (!isWithin(project, folder)) throw new Error('"project" leads out of this project.');
    return folder.replace(/\/$/, '');
  }
  if (path === undefined) return undefined;
  if (!isAbsolute || path.includes('*')) throw new Error('"project" must be one folder, beginning with / or ~/.');
  return places.real(absolute('/', path));
}

/** The folders at and above `start` that have shared rules. It looks no higher than the outermost worktree. */
export function sharingFolders(start: string, places: Places): string[] {
  const top = places.worktreesAround(start).at(-1)?.root;
  const found: string[] = [];
  for (let folder = start; !places.isTooWide(folder); folder = dirname(folder)) {
    // Anyone may have put rules into a folder such as /var/tmp.
    const isPublic = () => ((statOf(folder)?.mode ?? 0) & 0o1002) === 0o1002;
    if (attempt(() => lstatSync(join(folder, SHARED_FOLDER), { throwIfNoEntry: false })) && !isPublic())
      found.push(folder);
    if (folder === top) break;
  }
  return found;
}
