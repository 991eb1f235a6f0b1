import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

/** The files of libraries that can't be bundled, as an import would name them. The build copies them beside the bundle. */
export const ASSETS: string[] = [];

/** The path of one of `ASSETS`. Where the source runs unbundled, as in tests, that is the library's own file. */
export function assetPath(asset: string): string {
  if (!ASSETS.includes(asset)) throw new Error(`${asset} is not listed in ASSETS, so the package would lack it.`);
  const shipped = fileURLToPath(new URL(`assets/${asset}`, import.meta.url));
  return existsSync(shipped) ? shipped : createRequire(import.meta.url).resolve(asset);
}

/**
 * Call this before WebAssembly is compiled. Otherwise Node goes on to optimise it, and takes a second longer to exit.
 * On Node's command line the flag would slow the start of every hook, since Node's cached code fits only the default flags.
 */
export async function skipWasmOptimisation(): Promise<void> {
  if (!process.versions.bun) (await import('node:v8')).setFlagsFromString('--liftoff-only');
}
