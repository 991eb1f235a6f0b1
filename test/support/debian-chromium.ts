import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { execa } from 'execa';
import { writeFiles } from './scratch.js';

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

/**
 * Unpacks Debian's headless Chromium, a font, and the libraries that this machine lacks into `folder`.
 * apt works on lists of its own and installs nothing, so this needs no root.
 */
export async function unpackChromium(folder) {
  mkdirSync(dirname(folder), { recursive: true });
  const work = mkdtempSync(`${folder}-`);
  try {
    writeFiles(work, { 'apt.conf': aptConfig(work), 'root/fonts.conf': FONTS });
    for (const path of ['lists', 'archives']) mkdirSync(join(work, path, 'partial'), { recursive: true });
    const apt = (...args) => execa('apt-get', ['-qq', '-c', join(work, 'apt.conf'), ...args], { timeout: 600_000 });
    await apt('update');
    await apt('install', '--download-only', '--reinstall', '--no-install-recommends', ...PACKAGES);
    // The C library has to be the one that belongs to the machine's loader.
    const archives = readdirSync(join(work, 'archives')).filter((file) => /^(?!libc6_).*\.deb$/.test(file));
    for (const file of archives) await execa('dpkg-deb', ['-x', join(work, 'archives', file), join(work, 'root')]);
    rmSync(folder, { recursive: true, force: true });
    renameSync(join(work, 'root'), folder);
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
}

const aptConfig = (work) => `Dir::State::Lists "${work}/lists";
Dir::Cache "${work}";
Dir::Cache::Archives "${work}/archives";
Debug::NoLocking "true";
Acquire::Languages "none";
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
`;

function foldersIn(path) {
  const entries = existsSync(path) ? readdirSync(path, { withFileTypes: true }) : [];
  return entries.filter((entry) => entry.isDirectory()).map(({ name }) => join(path, name));
}
