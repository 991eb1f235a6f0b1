import { existsSync, lstatSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { applyEdits, modify } from 'jsonc-parser';
import { chooseConfinement } from '../../hooks/confinement/probe.js';
import { SECRETS } from '../../support/file-names.js';
import { writeAtomically } from '../../support/files.js';
import { PACKAGE_FOLDER } from '../../support/package-folder.js';
import { findHookFiles } from '../../workspace/editable/find-hooks.js';
import { DEPENDENCIES, LITTER, RUNTIME_FILES } from '../../workspace/git/excludes.js';
import { SETTINGS_FILE } from '../../workspace/locate.js';
import { PROTOCOL_PACKAGE, writeProtocolPackage } from './protocol-package.js';
import { READY_MADE, shippedFiles } from './ready-made.js';

const STARTER = join(PACKAGE_FOLDER, 'examples/hello');

/** Hooks that have been running must not be confined, nor their agent be given new powers, unless the owner asks. */
const AS_BEFORE = { jobs: false, self_create: false, confine: 'none' };

/** Only a new workspace gets these unasked, since they reach beyond the workspace's own agents. */
const FOR_OTHER_AGENTS = READY_MADE.filter(({ isInStarter, grant }) => isInStarter && grant.agents);

interface Copied {
  files: Array<{ file: string; created: boolean }>;
  /** What the owner could install or allow to have the hooks confined fully. */
  advice?: string;
}

/** Copies the starter's files that the folder lacks. A workspace with hooks and settings of its own gets no more hooks. */
export async function copyStarter(root: string): Promise<Copied> {
  const hasHooks = findHookFiles(root).length > 0;
  const hasSettings = existsSync(join(root, SETTINGS_FILE));
  const { level, advice } = hasHooks || hasSettings ? {} : await chooseConfinement();
  // An earlier starter had `web` in Python, and two hooks can't have one name.
  const hasPythonCopy = (file: string): boolean =>
    existsSync(join(root, 'hooks', `${basename(file, '.cases.jsonc')}.py`));
  const leftOut = level ? [] : FOR_OTHER_AGENTS.flatMap(shippedFiles).map(([file]) => file);
  const isWanted = (file: string): boolean =>
    !(/^(hook|test)s\//.test(file) && ((hasHooks && hasSettings) || hasPythonCopy(file) || leftOut.includes(file))) ||
    existsSync(join(root, file));

  const files: Copied['files'] = [];
  for (const file of filesOf(STARTER).filter(isWanted)) {
    const text = readFileSync(join(STARTER, file), 'utf8');
    const content = file === SETTINGS_FILE ? settingsFrom(text, level) : text;
    files.push({ file, created: await writeUnlessPresent(join(root, file), content) });
  }
  files.push({ file: '.gitignore', created: await writeUnlessPresent(join(root, '.gitignore'), gitignore()) });
  files.push({ file: PROTOCOL_PACKAGE, created: !existsSync(join(root, PROTOCOL_PACKAGE)) });
  await writeProtocolPackage(root);
  return { files, advice };
}

/** Counts the entries of a folder that are no part of a workspace, and that the plugin would commit all the same. */
export function countUnrelated(root: string): number {
  const stats = statSync(root, { throwIfNoEntry: false });
  if (stats && !stats.isDirectory()) throw new Error(`${root} is a file, not a folder.`);
  const ours = [...readdirSync(STARTER), '.git', '.gitignore', 'state', 'notes', 'jobs', 'data', 'node_modules'];
  return stats ? readdirSync(root).filter((entry) => !ours.includes(entry)).length : 0;
}

function filesOf(folder: string): string[] {
  const entries = readdirSync(folder, { recursive: true, encoding: 'utf8' });
  return entries.filter((entry) => statSync(join(folder, entry)).isFile()).sort();
}

/** A folder that is a workspace already has no `level`, and gets no grant for a hook that it is not given. */
function settingsFrom(text: string, level: string | undefined): string {
  if (level) return withSettings(text, { confine: level });
  const grantWithComment = (name: string) => new RegExp(`^(?: *//.*\n)* *"${name}": \\{.*\n`, 'm');
  return withSettings(
    FOR_OTHER_AGENTS.reduce((rest, { name }) => rest.replace(grantWithComment(name), ''), text),
    AS_BEFORE,
  );
}

/** Sets some values in the starter's settings, and points editors at this install's schema. */
function withSettings(text: string, values: object): string {
  const schema = JSON.stringify(pathToFileURL(join(PACKAGE_FOLDER, 'dist/evolve.schema.json')).href);
  return Object.entries(values)
    .reduce((edited, [key, value]) => applyEdits(edited, modify(edited, [key], value, {})), text)
    .replace('{\n', () => `{\n  "$schema": ${schema},\n\n`);
}

function gitignore(): string {
  const groups = {
    "The plugin's own files": RUNTIME_FILES,
    Secrets: SECRETS,
    "Dependencies, caches and editors' files": [...DEPENDENCIES, ...LITTER],
  };
  return Object.entries(groups)
    .map(([title, patterns]) => `# ${title}\n${patterns.join('\n')}\n`)
    .join('\n');
}

async function writeUnlessPresent(path: string, content: string): Promise<boolean> {
  if (lstatSync(path, { throwIfNoEntry: false })) return false;
  // Not every way of installing a package keeps its run bits.
  await writeAtomically(path, content, content.startsWith('#!') ? 0o755 : undefined);
  return true;
}
