import { lstatSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Command } from 'commander';
import { writeAtomically } from '../../support/files.js';
import { oneLine } from '../../support/strings.js';
import { locateWorkspace, SETTINGS_FILE } from '../../workspace/locate.js';
import { type Grant, grantOf, grantSchema } from '../../workspace/settings/grants.js';
import { readSettings } from '../../workspace/settings/read-settings.js';
import { grantEntry } from '../../workspace/settings/settings-text.js';
import { type CommonOptions, openWorkspace, print, printJson, workspaceCommand } from '../shared.js';
import { addGrant } from './add-grant.js';
import { findPythonCopies, isPresent, replacePythonCopy, takeOverReports } from './python-copies.js';
import { READY_MADE, type ReadyMade, shippedFiles } from './ready-made.js';

export function addCommand(): Command {
  return workspaceCommand('add', 'list the ready-made hooks, or add one to the workspace and write its grants')
    .argument('[name]', READY_MADE.map(({ name }) => name).join(', '))
    .action((name: string | undefined, options: CommonOptions) =>
      name === undefined ? list(options) : add(find(name), options),
    );
}

async function list(options: CommonOptions): Promise<void> {
  const root = locateWorkspace(options.workspace);
  const copies = findPythonCopies(root);
  const isOld = (name: string): boolean => copies.some((copy) => copy.name === name);
  const hooks = READY_MADE.map(({ name, description, grant }) => {
    return { name, description, grant, added: isPresent(join(root, 'hooks', name)) || isOld(name) };
  });
  if (options.json) return printJson({ hooks });
  const width = Math.max(...hooks.map(({ name }) => name.length));
  print(
    ...hooks.map(
      ({ name, description, added }) =>
        `${name.padEnd(width)}  ${description}${added ? ` (added${isOld(name) ? `, as ${name}.py` : ''})` : ''}`,
    ),
    '',
    'Add one with `opencode-evolve add <name>`.',
  );
}

function find(given: string): ReadyMade {
  const found = READY_MADE.find(({ name }) => [name, `${name}.py`].includes(given.toLowerCase()));
  if (found) return found;
  const names = READY_MADE.map(({ name }) => name).join(', ');
  throw new Error(`There is no ready-made hook "${oneLine(given, 60)}". There are ${names}.`);
}

async function add(ready: ReadyMade, options: CommonOptions): Promise<void> {
  const { name, grant: needed, steps } = ready;
  const workspace = openWorkspace(options);
  const { root } = workspace;
  const hook = `hooks/${name}`;
  const shipped = new Map(shippedFiles(ready));
  const launcher = readFileSync(shipped.get(hook) as string);
  const missing = [...shipped.keys()].filter((each) => !isPresent(join(root, each)));
  const old = findPythonCopies(root).find((copy) => copy.name === name);
  // A grant goes by filename, and the agent may have written a file of that name.
  if (!missing.includes(hook) && !holds(join(root, hook), launcher)) throw inTheWay(hook, 'the ready-made one');
  if (old?.isChanged) throw inTheWay(`hooks/${old.file}`, 'the copy that an earlier release shipped');

  const left = old ? await replacePythonCopy(workspace, old, launcher) : [];
  await takeOverReports(workspace, name);
  // The grant comes before the launcher, since the agent can't create a hook under a name that has one.
  const granted = await addGrant(root, name, needed);
  for (const [path, source] of [...shipped].reverse()) {
    if (!isPresent(join(root, path)))
      await writeAtomically(join(root, path), readFileSync(source), path === hook ? 0o755 : undefined);
  }

  const files = [...shipped.keys()].map((path) => ({ file: path, created: missing.includes(path) }));
  const grant = grantOf(readSettings(root).settings, name);
  const isShort = Object.entries(grantSchema.parse(needed)).some(
    ([key, value]) => !isDeepStrictEqual(grant[key as keyof Grant], value),
  );
  const source = process.env.EVOLVE_HOOK_GRANTS?.trim() ? 'EVOLVE_HOOK_GRANTS' : `hook_grants in ${SETTINGS_FILE}`;
  const check = `Check ${source}, which differs from what the hook needs: ${grantEntry(name, needed)}`;
  const next = [...(isShort ? [check] : []), ...(old ? afterReplacing(ready, left) : steps)];
  const replaced = old && `hooks/${old.file}`;
  if (options.json) return printJson({ workspace: root, name, files, grant, granted, replaced, next });

  print(
    `Workspace: ${root}`,
    ...(replaced ? [`  removed  ${replaced}, whose grant and cases go over to ${hook}`] : []),
    ...files.map(({ file, created }) => `  ${created ? 'created' : 'kept   '}  ${file}`),
    `  ${granted ? 'granted' : 'kept   '}  ${granted ? grantEntry(name, needed) : 'its grant'} in ${SETTINGS_FILE}`,
    '',
    ...inWords(grant).map((right) => `${hook} ${right}.`),
    '',
    'Next:',
    ...next.map((step, index) => `  ${index + 1}. ${step}`),
  );
}

function inTheWay(file: string, expected: string): Error {
  return new Error(
    `${file} exists already, and differs from ${expected}, so nothing is changed. To replace it, move it away first.`,
  );
}

/** The hook is set up already, so its usual steps are left out. */
function afterReplacing({ stepsAfterReplacing = [] }: ReadyMade, left: string[]): string[] {
  return [
    ...left.map((file) => `${file} differs from what was shipped, so it stays, though the hook no longer uses it.`),
    ...stepsAfterReplacing,
    'Restart any opencode that has been running since before the upgrade of the package, or it will not find the hook.',
    'Check the new hook against its cases: opencode-evolve doctor --test',
  ];
}

function inWords({ agents, confine, network, env = [], permissions }: Grant): string[] {
  return [
    agents?.includes('*') && 'applies to every agent',
    confine === 'none' && 'runs unconfined: it has all your files, your variables and the network',
    permissions && 'may allow a tool call for which opencode would ask you',
    network && 'may use the network',
    env.length > 0 && `gets ${env.join(', ')}`,
  ].filter((right) => typeof right === 'string');
}

/** A link does not count, since others may be able to change the file that it leads to. */
function holds(path: string, content: Buffer): boolean {
  return lstatSync(path).isFile() && readFileSync(path).equals(content);
}
