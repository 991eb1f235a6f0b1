import { chmodSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { build, type Metafile } from 'esbuild';
import { execaSync } from 'execa';
import { z } from 'zod';
import { settingsSchema } from '../src/workspace/settings/settings-schema.js';
import { pageCharts } from './charts/page-charts.js';

/** For the CommonJS packages in a bundle. */
const REQUIRE = {
  js: "import { createRequire as __createRequire } from 'node:module'; const require = __createRequire(import.meta.url);",
};

rmSync('dist', { recursive: true, force: true });
// The types of OpenCode 2 are among the test tools, which an install for use lacks. `npm run typecheck` checks.
execaSync('tsc', ['--noCheck'], { preferLocal: true, stdio: 'inherit' });

// opencode loads one bundle a third faster than the same modules one by one.
const { metafile } = await build({
  entryPoints: ['src/plugin.ts'],
  outdir: 'dist/bundle',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  // jsonc-parser's `main` is UMD, which breaks when bundled.
  mainFields: ['module', 'main'],
  // These two would reach into opencode's own process: one patches `fs`, and one kills the process on SIGUSR2 and others.
  alias: { 'graceful-fs': 'node:fs', 'when-exit': './scripts/no-exit-handler.ts' },
  banner: REQUIRE,
  metafile: true,
  logLevel: 'warning',
});
writeFileSync('dist/bundle/LICENSES.txt', licensesOf(metafile));

// Node takes longer to load the modules one by one than most commands take to run.
const cli = await build({
  entryPoints: ['src/cli/main.ts'],
  outdir: 'dist/cli',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  mainFields: ['module', 'main'],
  // Only `simulate --plot` loads these.
  external: ['@observablehq/plot', 'linkedom'],
  banner: REQUIRE,
  metafile: true,
  logLevel: 'warning',
});
writeFileSync('dist/cli/LICENSES.txt', licensesOf(cli.metafile));

const page = await build({
  entryPoints: ['main.ts', 'style.css', 'index.html'].map((file) => `src/inspector/page/${file}`),
  outdir: 'dist/page',
  bundle: true,
  format: 'esm',
  loader: { '.html': 'copy' },
  metafile: true,
  logLevel: 'warning',
});
writeFileSync('dist/page/LICENSES.txt', licensesOf(page.metafile));
writeFileSync('dist/page/charts.json', JSON.stringify(pageCharts('docs/statecharts')));

const schema = z.toJSONSchema(settingsSchema.extend({ $schema: z.string().optional() }), {
  io: 'input',
  target: 'draft-7',
  override: ({ jsonSchema }) => delete jsonSchema.expected,
});
writeFileSync(
  'dist/evolve.schema.json',
  JSON.stringify({ ...schema, title: 'opencode-evolve settings', allowTrailingCommas: true }, null, 2),
);
chmodSync('dist/cli/main.js', 0o755);

function licensesOf({ inputs }: Metafile): string {
  const folders = new Set(
    Object.keys(inputs).flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []),
  );
  const texts = [...folders].sort().map((folder) => {
    const { name, version, license } = JSON.parse(readFileSync(`${folder}/package.json`, 'utf8'));
    const file = readdirSync(folder).find((entry) => /^licen[cs]e/i.test(entry));
    return `${name} ${version} (${license})\n\n${file ? readFileSync(`${folder}/${file}`, 'utf8') : ''}`;
  });
  return texts.join(`\n${'-'.repeat(80)}\n`);
}
