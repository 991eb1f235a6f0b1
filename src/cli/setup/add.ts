import { lstatSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Command } from 'commander';
import { oneLine } from '../../support/strings.js';
import { writeAtomically } from '../../workspace/files.js';
import { locateWorkspace, SETTINGS_FILE } from '../../workspace/locate.js';
import { type Grant, grantOf, grantSchema } from '../../workspace/settings/grants.js';
import { readSettings } from '../../workspace/settings/read-settings.js';
import { type CommonOptions, openWorkspace, print, printJson, workspaceCommand } from '../shared.js';
import { addGrant, grantEntry } from './add-grant.js';
import { fileOf, READY_MADE, type ReadyMade, shippedFiles } from './ready-made.js';

export function addCommand(): Command {
  return workspaceCommand('add', 'list the ready-made hooks, or copy one into the workspace and write its grants')
    .argument('[name]', READY_MADE.map(({ name }) => name).join(', '))
    .action((name: string | undefined, options: CommonOptions) =>
      name === undefined ? list(options) : add(find(name), options),
    );
}

async function list(options: CommonOptions): Promise<void> {
  const root = locateWorkspace(options.workspace);
  const hooks = READY_MADE.map((hook) => {
    const { name, description, grant } = hook;
    return { name, description, grant, added: isPresent(join(root, 'hooks', fileOf(hook))) };
  });
  if (options.json) return printJson({ hooks });
  const width = Math.max(...hooks.map(({ name }) => name.length));
  print(
    ...hooks.map(({ name, description, added }) => `${name.padEnd(width)}  ${description}${added ? ' (added)' : ''}`),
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
  const shipped = new Map(shippedFiles(ready));
  const { root } = openWorkspace(options);
  const file = fileOf(ready);
  const hook = `hooks/${file}`;
  // A grant goes by filename, and the agent may have written a file of that name.
  if (isPresent(join(root, hook)) && !isAsShipped(join(root, hook), shipped.get(hook) as string)) {
    throw new Error(
      `${hook} exists already, and differs from the ready-made one, so nothing is changed. To replace it, move it away first.`,
    );
  }

  // The grant comes first, since the agent can't create a hook under a name that has one.
  const granted = await addGrant(root, file, needed);
  const files: Array<{ file: string; created: boolean }> = [];
  for (const [path, source] of [...shipped].reverse()) files.unshift(await copy(root, path, source));
  const grant = grantOf(readSettings(root).settings, file);
  const isShort = Object.entries(grantSchema.parse(needed)).some(
    ([key, value]) => !isDeepStrictEqual(grant[key as keyof Grant], value),
  );
  const source = process.env.EVOLVE_HOOK_GRANTS?.trim() ? 'EVOLVE_HOOK_GRANTS' : `hook_grants in ${SETTINGS_FILE}`;
  const check = `Check ${source}, which differs from what the hook needs: ${grantEntry(file, needed)}`;
  const next = [...(isShort ? [check] : []), ...steps];
  if (options.json) return printJson({ workspace: root, name, files, grant, granted, next });

  print(
    `Workspace: ${root}`,
    ...files.map(({ file, created }) => `  ${created ? 'created' : 'kept   '}  ${file}`),
    `  ${granted ? 'granted' : 'kept   '}  ${granted ? grantEntry(file, needed) : 'its grant'} in ${SETTINGS_FILE}`,
    '',
    ...inWords(grant).map((right) => `${hook} ${right}.`),
    '',
    'Next:',
    ...next.map((step, index) => `  ${index + 1}. ${step}`),
  );
}

function inWords({ confine, network, env = [], permissions }: Grant): string[] {
  return [
    confine === 'none' && 'runs unconfined: it has all your files, your variables and the network',
    permissions && 'may allow a tool call for which opencode would ask you',
    network && 'may use the network',
    env.length > 0 && `gets ${env.join(', ')}`,
  ].filter((right) => typeof right === 'string');
}

async function copy(root: string, file: string, source: string): Promise<{ file: string; created: boolean }> {
  const created = !isPresent(join(root, file));
  if (created)
    await writeAtomically(join(root, file), readFileSync(source), file.startsWith('hooks/') ? 0o755 : undefined);
  return { file, created };
}

/** A link does not count, since others may be able to change the file that it leads to. */
function isAsShipped(path: string, source: string): boolean {
  return lstatSync(path).isFile() && readFileSync(path).equals(readFileSync(source));
}

const isPresent = (path: string): boolean => lstatSync(path, { throwIfNoEntry: false }) !== undefined;
