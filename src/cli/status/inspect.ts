import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { type Command, Option } from 'commander';
import { publishedUrls } from '../../inspector/addresses.js';
import { SETTINGS_FILE } from '../../workspace/locate.js';
import { type CommonOptions, openWorkspace, print, printJson, workspaceCommand } from '../shared.js';

type Options = CommonOptions & { print?: boolean; export?: string };

export function inspectCommand(): Command {
  return workspaceCommand('inspect', 'open the running inspector in a browser')
    .option('--print', 'print its URL alone')
    .addOption(new Option('--export <dir>', "write the charts there, for Stately's editor").conflicts('print'))
    .action((options: Options) =>
      options.export === undefined ? inspect(options) : exportTo(options.export, options),
    );
}

async function exportTo(folder: string, { json }: Options): Promise<void> {
  if (folder.trim() === '') throw new Error('--export needs the name of a folder.');
  const { exportCharts } = await import('../../inspector/export-charts.js');
  const files = exportCharts(folder);
  if (json) return printJson({ files });
  print(...files, "In Stately's editor, choose Import and paste a file's content.");
}

async function inspect(options: Options): Promise<void> {
  const { store, settings } = openWorkspace(options);
  const urls = (await Promise.all(publishedUrls(store).map(async (url) => ((await answers(url)) ? [url] : [])))).flat();
  const [url, ...others] = urls;
  if (!url) {
    const fix =
      settings.inspect === null
        ? `Add "inspect": 0 to ${SETTINGS_FILE}, and have opencode running.`
        : 'Start opencode, or see `opencode-evolve log`.';
    throw new Error(`No inspector is running. ${fix}`);
  }
  if (options.json) return printJson({ urls });
  if (options.print) return print(url);
  print((await openInBrowser(url)) ? `Opening ${url}` : `Open this in a browser: ${url}`);
  for (const other of others) print(`Another opencode process has its own: ${other}`);
}

function answers(url: string): Promise<boolean> {
  return fetch(url, { signal: AbortSignal.timeout(5000) }).then(
    async (response) => response.ok && Boolean(await response.text()),
    () => false,
  );
}

function openInBrowser(url: string): Promise<boolean> {
  const opener = process.env.BROWSER || (process.platform === 'darwin' ? 'open' : 'xdg-open');
  const child = spawn(opener, [url], { detached: true, stdio: 'ignore' });
  child.unref();
  return once(child, 'spawn').then(
    () => true,
    () => false,
  );
}
