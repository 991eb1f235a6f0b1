import { lstatSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Command } from 'commander';
import { writeAtomically } from '../workspace/files.js';
import { DEPENDENCIES, LITTER, RUNTIME_FILES, SECRETS } from '../workspace/git/excludes.js';
import { locateWorkspace, SETTINGS_FILE } from '../workspace/locate.js';
import { opencodeConfigPath, register } from './register.js';
import { PACKAGE_FOLDER, print } from './shared.js';

const HELLO = join(PACKAGE_FOLDER, 'examples/hello');

export function initCommand(): Command {
  return new Command('init')
    .description('make a workspace from the hello example, overwriting nothing')
    .argument('[dir]', 'where (default: $OPENCODE_EVOLVE_WORKSPACE, else ~/workspace)')
    .option('--register', "add the plugin to opencode's global config, keeping its comments")
    .action(init);
}

async function init(dir: string | undefined, options: { register?: boolean }): Promise<void> {
  const root = locateWorkspace(dir);
  const strangers = unrelatedEntries(root);
  print(`Workspace: ${root}`);
  for (const file of filesOf(HELLO))
    print(`  ${(await copyUnlessPresent(file, root)) ? 'created' : 'kept   '} ${file}`);
  print(`  ${(await writeUnlessPresent(join(root, '.gitignore'), gitignore())) ? 'created' : 'kept   '} .gitignore`);
  if (strangers > 0) {
    print(
      '',
      `This folder holds other things too (${strangers}). The plugin commits them, but for well-known secrets, dependencies, large files and what .gitignore excludes.`,
    );
  }

  const url = pathToFileURL(PACKAGE_FOLDER).href;
  const config = opencodeConfigPath();
  if (options.register) print('', ...(await register(config, url)));
  else
    print(
      '',
      `Add this to ${config}, or run this command again with --register:`,
      '',
      `  "plugin": [${JSON.stringify(url)}]`,
    );

  const quoted = `'${root.replaceAll("'", "'\\''")}'`;
  if (root !== join(homedir(), 'workspace'))
    print('', 'Add this to your shell profile:', '', `  export OPENCODE_EVOLVE_WORKSPACE=${quoted}`);
  print('', 'Then start opencode, and switch to the agent "evolve":', '', `  cd ${quoted} && opencode`);
}

function filesOf(folder: string): string[] {
  const entries = readdirSync(folder, { recursive: true, encoding: 'utf8' });
  return entries.filter((entry) => statSync(join(folder, entry)).isFile()).sort();
}

function unrelatedEntries(root: string): number {
  const stats = statSync(root, { throwIfNoEntry: false });
  if (stats && !stats.isDirectory()) throw new Error(`${root} is a file, not a folder.`);
  const ours = [...readdirSync(HELLO), '.git', '.gitignore', 'state', 'notes'];
  return stats ? readdirSync(root).filter((entry) => !ours.includes(entry)).length : 0;
}

function gitignore(): string {
  const groups = {
    "The plugin's own files": RUNTIME_FILES,
    Secrets: SECRETS,
    'Dependencies and caches': [...DEPENDENCIES, ...LITTER],
  };
  return Object.entries(groups)
    .map(([title, patterns]) => `# ${title}\n${patterns.join('\n')}\n`)
    .join('\n');
}

function copyUnlessPresent(file: string, root: string): Promise<boolean> {
  const text = readFileSync(join(HELLO, file), 'utf8');
  const schema = JSON.stringify(pathToFileURL(join(PACKAGE_FOLDER, 'dist/evolve.schema.json')).href);
  const content = file === SETTINGS_FILE ? text.replace('{\n', () => `{\n  "$schema": ${schema},\n\n`) : text;
  // Not every way of installing a package keeps its run bits.
  return writeUnlessPresent(join(root, file), content, text.startsWith('#!') ? 0o755 : undefined);
}

async function writeUnlessPresent(path: string, content: string, mode?: number): Promise<boolean> {
  if (lstatSync(path, { throwIfNoEntry: false })) return false;
  await writeAtomically(path, content, mode);
  return true;
}
