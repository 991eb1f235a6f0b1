/**
 * npm's `prepare` step, which builds the package. It is plain JavaScript, since it may run before tsx is installed.
 *
 * For `npm install -g git+<url>`, npm clones the repository and runs `npm install` in the clone. That inner command
 * inherits `--global` (npm/cli 8440). So it installs no build tools, and links the global package to the temporary
 * clone, which is deleted a moment later. This script undoes the link and installs the tools itself.
 *
 * The inner command also deletes what the outer one has unpacked there so far. That is why package.json bundles one
 * small dependency: npm unpacks a package that has a bundle first, and its other dependencies only afterwards.
 */

import { execFileSync } from 'node:child_process';
import { existsSync, lstatSync, mkdirSync, realpathSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';

const { env } = process;
const isGlobal = env.npm_config_global === 'true' || env.npm_config_location === 'global';
const isInnerInstall = Boolean(env._PACOTE_NO_PREPARE_);

if (isGlobal && isInnerInstall)
  replaceLinkWithFolder(join(env.npm_config_global_prefix, 'lib/node_modules', env.npm_package_name));
if (!existsSync('node_modules/.bin/tsx')) npm('ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund');
// npm runs this step again when it packs the clone.
if (!isInnerInstall) npm('run', 'build');

/** The outer command unpacks the package into this path. */
function replaceLinkWithFolder(path) {
  if (!lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink() || realpathSync(path) !== realpathSync('.')) return;
  unlinkSync(path);
  mkdirSync(path);
}

function npm(...args) {
  const here = ['--global=false', '--location=project', `--prefix=${process.cwd()}`];
  execFileSync('npm', [...args, ...here], { stdio: 'inherit' });
}
