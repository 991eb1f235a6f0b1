import { Command, Option } from 'commander';
import { isWorkspace, locateWorkspace } from '../../workspace/locate.js';
import { openClawLayout } from '../doctor/check-foreign.js';
import { otherConfigs, userConfigs } from '../register/opencode-config.js';
import { listsToJoin, PLUGIN_URL, register, registeredAs, unregister } from '../register/register.js';
import { openWorkspace, print, printJson } from '../shared.js';
import { copyStarter, countUnrelated } from './starter.js';

interface Options {
  register?: boolean;
  unregister?: boolean;
  json?: boolean;
}

const ABOUT_RULES =
  'Correct any agent once ("use pnpm here, never npm"), and hooks/rules makes that a rule. It covers every agent, and runs the checks that you approve unconfined.';

export function initCommand(): Command {
  return new Command('init')
    .description('make a workspace from the hello example, overwriting nothing')
    .argument('[dir]', 'where (default: $OPENCODE_EVOLVE_WORKSPACE, else ~/workspace)')
    .option('--register', "add the plugin to opencode's global config, keeping its comments and other plugins")
    .addOption(new Option('--unregister', 'take it out of that config, and do nothing else').conflicts('register'))
    .option('--json', 'print JSON')
    .action((dir: string | undefined, options: Options) =>
      (options.unregister ? leave : init)(locateWorkspace(dir), options),
    );
}

async function init(root: string, options: Options): Promise<void> {
  const unrelated = countUnrelated(root);
  const { files, advice } = await copyStarter(root);
  const { confine } = openWorkspace({ workspace: root }).settings;

  const notes = [
    unrelated > 0 &&
      `This folder holds other things too (${unrelated}). The plugin commits them, but for well-known secrets, dependencies, large files and what .gitignore excludes.`,
    openClawLayout(root),
    advice,
  ].filter((note) => typeof note === 'string');
  // The workspace is shown first, since it stays even if the registration fails.
  if (!options.json) {
    print(`Workspace: ${root}`, ...files.map(({ file, created }) => `  ${created ? 'created' : 'kept   '} ${file}`));
    for (const note of notes) print('', note);
    if (files.some(({ file, created }) => created && file === 'hooks/rules')) print('', ABOUT_RULES);
  }
  const registration = options.register ? await register() : await howToRegister(root);
  if (options.json) return printJson({ workspace: root, files, confine, notes, plugin: PLUGIN_URL, registration });

  print('', ...registration);
  const quoted = `'${root.replaceAll("'", "'\\''")}'`;
  if (root !== locateWorkspace())
    print('', 'Add this to your shell profile:', '', `  export OPENCODE_EVOLVE_WORKSPACE=${quoted}`);
  print('', 'Then start opencode, and switch to the agent "evolve":', '', `  cd ${quoted} && opencode`);
}

async function howToRegister(root: string): Promise<string[]> {
  const entry = await registeredAs([...userConfigs(), ...otherConfigs(root)]);
  if (entry)
    return [
      `${entry.file} has ${entry.is === 'copy' ? `another install of the plugin, ${entry.spec}` : 'the plugin already'}.`,
    ];
  return (await listsToJoin()).flatMap(({ file, key }) => [
    `Add this to ${file}, beside any other plugins, or run this command again with --register:`,
    '',
    `  "${key}": [${JSON.stringify(PLUGIN_URL)}]`,
  ]);
}

async function leave(root: string, { json }: Options): Promise<void> {
  const registration = await unregister(root);
  const running = isWorkspace(root) && openWorkspace({ workspace: root }).beatingProcess.isRunning();
  const next = [
    running
      ? 'An opencode is still running the plugin, and beats until you stop it:'
      : 'An opencode that has loaded the plugin keeps it, and may beat, until you stop it:',
    '  - quit every opencode, and end `opencode-evolve serve` or the service that runs it',
    '  - on OpenCode 2, run `opencode service stop`: its background service outlives the terminal',
    '',
    `Your workspace stays as it is (${root}). To remove the program too: npm uninstall -g opencode-evolve`,
  ];
  if (json) printJson({ workspace: root, registration, running, next: next.join('\n') });
  else print(...registration, '', ...next);
}
