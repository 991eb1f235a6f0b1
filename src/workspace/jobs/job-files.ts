import { lstatSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Job } from '../../machines/job/job.js';
import { ifPresent, messageOf } from '../../support/errors.js';
import { isVisibleName, namesIn, readLimited, signatureOf, statOf, writeAtomically } from '../../support/files.js';
import { oneLine } from '../../support/strings.js';
import { type DecodedText, decodeText, encodeText, withLineEnds } from '../../support/text.js';
import type { Settings } from '../settings/settings-schema.js';
import type { JobChanges } from './job-text.js';
import { assertNewJobName } from './new-job-name.js';

export interface JobProblem {
  name: string;
  /** Names the file and the cause. */
  message: string;
}

export interface JobList {
  jobs: Job[];
  problems: JobProblem[];
}

const LARGEST_FILE = 256 * 1024;
const MOST_LOOKED_AT = 200;
/** Each job in a subfolder raises an alert. */
const MOST_BURIED = 20;

/** The YAML library is loaded only in a workspace that has jobs. */
const loadJobText = () => import('./job-text.js');

/** The files in `jobs/`. Making one reads nothing. */
export class JobFiles {
  readonly #folder: string;
  #last: { signature: string; list: JobList } = { signature: '', list: { jobs: [], problems: [] } };

  constructor(
    root: string,
    private readonly settings: () => Pick<Settings, 'jobs' | 'timezone' | 'isZoneUnknown'>,
    /** Makes sure that a file's content can be got back, before it is replaced or removed. */
    private readonly secure: (path: string, content: Buffer) => Promise<void> = async () => {},
  ) {
    this.#folder = join(root, 'jobs');
  }

  /** The jobs as on disk now. It gives the same object until a file or the zone changes, and never rejects. */
  async list(): Promise<JobList> {
    const { jobs: areOn, timezone, isZoneUnknown } = this.settings();
    let files: string[];
    let buried: string[];
    try {
      files = areOn ? this.#files() : [];
      buried = areOn ? this.#filesInSubfolders() : [];
    } catch (error) {
      return { jobs: [], problems: [{ name: '', message: `jobs/ can't be read: ${messageOf(error)}.` }] };
    }
    const signatures = files.map((file) => `${file} ${signatureOf(statOf(join(this.#folder, file)))}`);
    const signature = JSON.stringify([timezone, isZoneUnknown, signatures, buried]);
    if (signature === this.#last.signature) return this.#last.list;

    const list: JobList = { jobs: [], problems: [] };
    for (const file of files) {
      const name = nameOf(file);
      try {
        if (this.#fileOf(name, files) !== file) throw new Error('Another file has the same name. Rename one.');
        if (/\p{Cc}/u.test(name)) throw new Error('Its name holds a control character. Rename it.');
        list.jobs.push(await this.#jobIn(name, this.#read(file).text));
      } catch (error) {
        list.problems.push({ name, message: `jobs/${oneLine(file)} does not run. ${messageOf(error)}` });
      }
    }
    for (const file of buried)
      list.problems.push({
        name: nameOf(file),
        message: `jobs/${oneLine(file)} does not run, since it is in a subfolder. Move it into jobs/ itself, or begin the folder's name with "__" to keep it aside.`,
      });
    this.#last = { signature, list };
    return list;
  }

  /** The job's file, as a path in the workspace. */
  pathOf(name: string): string {
    return `jobs/${this.#fileOf(name) ?? `${name}.md`}`;
  }

  /** The text of the job's file, even of a wrong one. */
  textOf(name: string): string | undefined {
    const file = this.#fileOf(name);
    return file && this.#read(file).text;
  }

  /**
   * Creates a job, or changes one and keeps the rest of its file. Nothing is written unless the result is a valid job
   * that `accept` does not throw for.
   */
  async write(name: string, changes: JobChanges, accept?: (job: Job) => void): Promise<Job> {
    const { changeJob } = await loadJobText();
    const existing = this.#fileOf(name);
    if (!existing) assertNewJobName(name, this.#files().map(nameOf));
    const file = existing ?? `${name}.md`;
    const path = join(this.#folder, file);
    assertNoLink(this.#folder, 'jobs/');
    assertNoLink(path, `jobs/${file}`);

    const before = existing ? this.#read(existing) : undefined;
    const text = changeJob(before?.text, changes);
    const bytes = before ? encodeText(withLineEnds(text, before), before) : Buffer.from(text);
    const written = decodeText(bytes);
    if (bytes.length > LARGEST_FILE || written.problem) throw new Error('The prompt is too long, or is not text.');
    const job = await this.#jobIn(name, written.text);
    accept?.(job);
    if (before && before.text !== written.text) await this.#secure(file);
    mkdirSync(this.#folder, { recursive: true });
    await writeAtomically(path, bytes);
    return job;
  }

  /** Removes a job's file, and says whether there was one. Of a symlink, only the link goes. */
  async remove(name: string): Promise<boolean> {
    const file = this.#fileOf(name);
    if (!file) return false;
    assertNoLink(this.#folder, 'jobs/');
    await this.#secure(file);
    rmSync(join(this.#folder, file), { force: true });
    return true;
  }

  async #secure(file: string): Promise<void> {
    const path = join(this.#folder, file);
    if (ifPresent(() => lstatSync(path))?.isFile()) await this.secure(`jobs/${file}`, readFileSync(path));
  }

  async #jobIn(name: string, text: string): Promise<Job> {
    const { timezone, isZoneUnknown } = this.settings();
    const job = (await loadJobText()).readJob(name, text, timezone);
    if (isZoneUnknown && job.schedule.kind !== 'every')
      throw new Error('Its time depends on the setting "timezone", which must be fixed first.');
    return job;
  }

  #files(): string[] {
    return namesIn(this.#folder).filter((file) => isVisibleName(file) && isJobName(file));
  }

  /** The folder is looked at each second, so only the first of a great many entries are. */
  #filesInSubfolders(): string[] {
    const paths = namesIn(this.#folder).filter((name) => isVisibleName(name) && !isJobName(name));
    for (let index = 0; index < Math.min(paths.length, MOST_LOOKED_AT); index++) {
      const path = paths[index] as string;
      if (isJobName(path)) continue;
      for (const name of namesInFolder(join(this.#folder, path)))
        if (isVisibleName(name)) paths.push(`${path}/${name}`);
    }
    return paths.filter(isJobName).slice(0, MOST_BURIED);
  }

  /** Only a name from the folder's own listing is found, so no spelling reaches outside it or past a permission pattern. */
  #fileOf(name: string, files = this.#files()): string | undefined {
    return files.find((file) => nameOf(file) === name);
  }

  #read(file: string): DecodedText {
    try {
      const decoded = decodeText(readLimited(join(this.#folder, file), LARGEST_FILE));
      if (decoded.problem) throw new Error(decoded.problem);
      return decoded;
    } catch (error) {
      throw new Error(`It can't be read: ${messageOf(error)}.`);
    }
  }
}

function isJobName(file: string): boolean {
  return /.\.md$/is.test(file);
}

/** A subfolder that can't be read must not stop the jobs beside it. */
function namesInFolder(path: string): string[] {
  try {
    return statOf(path)?.isDirectory() ? namesIn(path) : [];
  } catch {
    return [];
  }
}

function nameOf(file: string): string {
  return file.slice(0, -'.md'.length);
}

/** Writing through a link would change a file that permission was not asked for. */
function assertNoLink(path: string, shown: string): void {
  if (ifPresent(() => lstatSync(path))?.isSymbolicLink())
    throw new Error(`${shown} is a symlink, so only the owner can change it.`);
}
