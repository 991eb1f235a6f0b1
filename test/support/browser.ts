import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { execa } from 'execa';
import { chromium } from 'playwright-core';
import { unpackChromium, unpackedChromium } from './debian-chromium.js';
import { PACKAGE } from './scratch.js';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable'];
const ON_MACOS = ['Chromium', 'Google Chrome'].map((name) => `/Applications/${name}.app/Contents/MacOS/${name}`);
const UNPACKED = join(PACKAGE, '.cache/chromium');

const DOWNLOADS = {
  "Debian's packages": () => unpackChromium(UNPACKED),
  "Playwright's build": () =>
    execa('playwright-core', ['install', '--only-shell', 'chromium'], {
      preferLocal: true,
      localDir: join(PACKAGE, 'test'),
    }),
};

/** Starts the first Chromium on this machine that works. It downloads none: `provideBrowser` does. */
export async function launchBrowser() {
  const failures = [];
  for (const options of candidates()) {
    try {
      return await chromium.launch({ ...options, args: ['--disable-gpu', '--disable-quic'] });
    } catch (error) {
      failures.push(`${options.executablePath ?? "Playwright's build"}: ${gist(error)}`);
    }
  }
  throw new Error(`No Chromium starts. \`npm run test:setup\` gets one.\n${failures.join('\n')}`, { cause: failures });
}

/** Sees to it that `launchBrowser` works, or throws with all that was tried. */
export async function provideBrowser(say) {
  const tryLaunch = async () => (await launchBrowser()).close();
  const failures = await tryLaunch().catch((error) => error.cause ?? [gist(error)]);
  if (!failures) return;
  for (const [name, download] of Object.entries(process.env.CHROMIUM ? {} : DOWNLOADS)) {
    say(`No Chromium starts here. Trying ${name}.`);
    try {
      await download();
      return await tryLaunch();
    } catch (error) {
      failures.push(...(Array.isArray(error.cause) ? error.cause : [`getting ${name}: ${gist(error)}`]));
    }
  }
  const tried = [...new Set(failures)].map((failure) => `- ${failure}`).join('\n');
  throw new Error(`The browser tests need Chromium. Install it or Chrome, or set CHROMIUM to its path.\n${tried}`);
}

function candidates() {
  if (process.env.CHROMIUM) return [{ executablePath: process.env.CHROMIUM }];
  const onPath = NAMES.flatMap((name) => process.env.PATH.split(delimiter).map((folder) => join(folder, name)));
  const installed = [...onPath, ...ON_MACOS].filter(existsSync).map((executablePath) => ({ executablePath }));
  // Given no path, Playwright looks for its own build.
  return [...installed, unpackedChromium(UNPACKED), {}].filter(Boolean);
}

function gist({ message, stderr }) {
  return /error while loading shared libraries.*/.exec(message)?.[0] ?? (stderr || message).trim().split('\n')[0];
}
