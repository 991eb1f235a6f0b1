import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { unpackDebian } from './debian.js';

const PACKAGES = ['chromium-headless-shell', 'chromium-common', 'fonts-dejavu-core'];

const FAMILIES = { 'sans-serif': 'DejaVu Sans', serif: 'DejaVu Serif', monospace: 'DejaVu Sans Mono' };
const FONTS = `<fontconfig>
<dir prefix="relative">usr/share/fonts</dir>
<cachedir prefix="xdg">fontconfig</cachedir>
${Object.entries(FAMILIES)
  .map(([generic, family]) => `<alias><family>${generic}</family><prefer><family>${family}</family></prefer></alias>`)
  .join('\n')}
</fontconfig>`;

/** How to launch what `unpackChromium` has put in `folder`. Undefined if there is nothing. */
export function unpackedChromium(folder) {
  if (!existsSync(folder)) return undefined;
  const libraries = ['usr/lib', 'lib']
    .flatMap((path) => foldersIn(join(folder, path)))
    .flatMap((path) => [path, join(path, 'pulseaudio')]);
  return {
    executablePath: join(folder, 'usr/lib/chromium/chromium-headless-shell'),
    env: {
      ...process.env,
      LD_LIBRARY_PATH: libraries.join(':'),
      FONTCONFIG_FILE: join(folder, 'fonts.conf'),
      XDG_CACHE_HOME: join(folder, 'cache'),
    },
  };
}

/** Unpacks Debian's headless Chromium and a font into `folder`. */
export const unpackChromium = (folder) => unpackDebian(folder, PACKAGES, { 'root/fonts.conf': FONTS });

function foldersIn(path) {
  const entries = existsSync(path) ? readdirSync(path, { withFileTypes: true }) : [];
  return entries.filter((entry) => entry.isDirectory()).map(({ name }) => join(path, name));
}
