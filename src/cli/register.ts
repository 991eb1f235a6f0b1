import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { applyEdits, modify } from 'jsonc-parser';
import * as z from 'zod';
import { ifPresent } from '../support/errors.js';
import { writeAtomically } from '../workspace/files.js';
import { parseJsonc } from '../workspace/settings/parse-jsonc.js';
import { decodeText, encodeText } from '../workspace/text.js';

const configSchema = z.object({ plugin: z.array(z.unknown()).optional(), plugins: z.array(z.unknown()).optional() });

/** opencode's global config: the one that exists, else the one to make. */
export function opencodeConfigPath(): string {
  const folder = join(process.env.XDG_CONFIG_HOME || join(homedir(), '.config'), 'opencode');
  const [jsonc, json] = [join(folder, 'opencode.jsonc'), join(folder, 'opencode.json')];
  return !existsSync(jsonc) && existsSync(json) ? json : jsonc;
}

/** Adds the plugin to the config, which keeps its comments, encoding and line ends. Gives what to tell the user. */
export async function register(path: string, url: string): Promise<string[]> {
  const form = decodeText(ifPresent(() => readFileSync(path)) ?? Buffer.of());
  const { value, error } = parseJsonc(form.text);
  const { data: config } = configSchema.safeParse(value ?? {});
  const problem = form.problem ?? error ?? 'it must be an object whose "plugin" is a list';
  if (form.problem || error || !config) throw new Error(`${path} was not changed: ${problem}.`);

  // Both majors read `plugin`. Version 2 has `plugins` as well.
  const key = config.plugins && !config.plugin ? 'plugins' : 'plugin';
  const listed = [...(config.plugin ?? []), ...(config.plugins ?? [])].map((entry) => JSON.stringify(entry));
  const twins = listed.filter((entry) => entry.includes('opencode-evolve') && !entry.includes(`"${url}"`));
  const warnings = twins.map((twin) => `It also lists ${twin}. Remove that, so that only this plugin runs your hooks.`);
  if (listed.some((entry) => entry.includes(`"${url}"`))) return [`${path} has the plugin already.`, ...warnings];

  const text = value === undefined ? `${form.raw}${form.raw.trim() ? form.lineEnd : ''}{}${form.lineEnd}` : form.raw;
  const formattingOptions = {
    insertSpaces: !/^\t/m.test(text),
    tabSize: /^ +(?=")/m.exec(text)?.[0].length ?? 2,
    eol: form.lineEnd,
  };
  const edits = config[key]
    ? modify(text, [key, -1], url, { formattingOptions })
    : modify(text, [key], [url], { formattingOptions });
  await writeAtomically(path, encodeText(applyEdits(text, edits), form));
  return [`Added the plugin to ${path}.`, ...warnings];
}
