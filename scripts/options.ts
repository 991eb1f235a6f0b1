import { type ParseArgsOptionsConfig, parseArgs } from 'node:util';

/** What the value of each option must look like, and how to say so. */
const VALUES: Record<string, [RegExp, string]> = {
  model: [/.\/./, 'provider/model'],
  opencode: [/^[12]$/, '1 or 2'],
  seeds: [/^[1-9]\d*$/, 'a count'],
};

/** Reads a script's command line. If that is wrong, it prints the cause and `usage`, and ends the process. */
export function readOptions<const Options extends ParseArgsOptionsConfig>(
  usage: string,
  options: Options,
): ReturnType<typeof parseArgs<{ options: Options }>>['values'] {
  try {
    const { values } = parseArgs({ options });
    for (const [name, value] of Object.entries(values))
      if (VALUES[name]?.[0].test(String(value)) === false) throw new Error(`--${name} takes ${VALUES[name][1]}.`);
    return values;
  } catch (error) {
    console.error(`${(error as Error).message}\nUsage: ${usage}`);
    process.exit(1);
  }
}
