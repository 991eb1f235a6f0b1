import { chmodSync, cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { type BuildOptions, build } from 'esbuild';
import { execaSync } from 'execa';
import { z } from 'zod';
import { ASSETS, assetPath } from '../src/ready/shared/assets.js';
import { settingsSchema } from '../src/workspace/settings/settings-schema.js';
import { pageCharts } from './charts/page-charts.js';

const FOR_NODE: BuildOptions = {
  platform: 'node',
  splitting: true,
  // jsonc-parser's `main` is UMD, which breaks when bundled.
  mainFields: ['module', 'main'],
  // The CommonJS packages in a bundle need `require`.
  banner: {
    js: "import { createRequire as __createRequire } from 'node:module'; const require = __createRequire(import.meta.url);",
  },
};

rmSync('dist', { recursive: true, force: true });
// The types of OpenCode 2 are among the test tools, which an install for use lacks. `npm run typecheck` checks.
execaSync('tsc', ['--noCheck'], { preferLocal: true, stdio: 'inherit' });

// opencode loads one bundle a third faster than the same modules one by one.
await bundle('dist/bundle', {
  ...FOR_NODE,
  entryPoints: ['src/plugin.ts'],
  // These two would reach into opencode's own process: one patches `fs`, and one kills the process on SIGUSR2 and others.
  alias: { 'graceful-fs': 'node:fs', 'when-exit': './scripts/no-exit-handler.ts' },
});

// Node takes longer to load the modules one by one than most commands take to run.
await bundle('dist/cli', {
  ...FOR_NODE,
  entryPoints: ['src/cli/main.ts'],
  // Only `simulate --plot` loads these.
  external: ['@observablehq/plot', 'linkedom'],
});

// A confined hook does not see the package's node_modules, so dist/ready must hold all that it needs.
rmSync('dist/ready', { recursive: true, force: true });
const hooks = readdirSync('src/ready').filter((name) => existsSync(`src/ready/${name}/main.ts`));
await bundle(
  'dist/ready',
  {
    ...FOR_NODE,
    entryPoints: hooks.map((name) => ({ in: `src/ready/${name}/main.ts`, out: name })),
    outExtension: { '.js': '.mjs' },
    target: 'node20',
  },
  ASSETS.map((asset) => `node_modules/${asset}`),
);
for (const asset of ASSETS) cpSync(assetPath(asset), `dist/ready/assets/${asset}`);
for (const file of ['run.sh', 'start.cjs']) cpSync(`src/ready/shared/${file}`, `dist/ready/${file}`);

await bundle('dist/page', {
  entryPoints: ['main.ts', 'style.css', 'index.html'].map((file) => `src/inspector/page/${file}`),
  loader: { '.html': 'copy' },
});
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

/** Writes a bundle, and beside it the licences of the libraries in it and of those that the `copied` files come from. */
async function bundle(outdir: string, options: BuildOptions, copied: string[] = []): Promise<void> {
  const { metafile } = await build({
    ...options,
    outdir,
    bundle: true,
    format: 'esm',
    metafile: true,
    logLevel: 'warning',
  });
  mkdirSync(outdir, { recursive: true });
  writeFileSync(`${outdir}/LICENSES.txt`, licensesOf([...Object.keys(metafile.inputs), ...copied]));
}

function licensesOf(files: string[]): string {
  const folders = new Set(files.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []));
  // Code that a package has built into itself has no package.json, and goes under that package's licence.
  const packages = [...folders].filter((folder) => existsSync(`${folder}/package.json`));
  const texts = packages.sort().map((folder) => {
    const { name, version, license } = JSON.parse(readFileSync(`${folder}/package.json`, 'utf8'));
    const file = readdirSync(folder).find((entry) => /^licen[cs]e/i.test(entry));
    return `${name} ${version} (${license})\n\n${file ? readFileSync(`${folder}/${file}`, 'utf8') : ''}`;
  });
  return texts.join(`\n${'-'.repeat(80)}\n`);
}
