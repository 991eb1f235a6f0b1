import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { execaSync } from 'execa';
import { unpackDebian } from './debian.js';
import { PACKAGE, PATH } from './scratch.js';

const UNPACKED = join(PACKAGE, '.cache/bubblewrap');

/** The tests' PATH, and after it the bubblewrap that `provideBubblewrap` may have unpacked. */
export const PATH_WITH_BUBBLEWRAP = [PATH, join(UNPACKED, 'usr/bin')].join(delimiter);

export const bubblewrapPath = () =>
  PATH_WITH_BUBBLEWRAP.split(delimiter)
    .map((folder) => join(folder, 'bwrap'))
    .find(existsSync);

/** Why the tests of full confinement can't run here. This does not ask the plugin, whose fault would then skip its own tests. */
export function whyNoBubblewrap() {
  const path = bubblewrapPath();
  if (!path) return 'it is not installed';
  const args = ['--unshare-all', '--ro-bind', '/', '/', '--proc', '/proc', 'true'];
  const { failed, stderr } = execaSync(path, args, { reject: false });
  return failed ? stderr : undefined;
}

/** Gets bubblewrap where it is missing. A machine that allows no namespaces is told that those tests are skipped. */
export async function provideBubblewrap(say) {
  if (process.platform === 'linux' && !bubblewrapPath()) {
    say("bubblewrap is not installed. Trying Debian's package.");
    await unpackDebian(UNPACKED, ['bubblewrap']).catch((error) => say(error.stderr || error.message));
  }
  const problem = whyNoBubblewrap();
  if (problem) say(`The tests of "confine": "full" will be skipped, since bubblewrap does not work here: ${problem}`);
}
