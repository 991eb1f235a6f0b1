import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { build, type Metafile } from 'esbuild';
import { execaSync } from 'execa';

rmSync('dist', { recursive: true, force: true });
execaSync('tsc', { preferLocal: true, stdio: 'inherit' });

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
  banner: {
    js: "import { createRequire as __createRequire } from 'node:module'; const require = __createRequire(import.meta.url);",
  },
  metafile: true,
  logLevel: 'warning',
});
writeFileSync('dist/bundle/LICENSES.txt', licensesOf(metafile));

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
