import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Host, SessionInfo } from '../../host/host.js';
import type { Ledger } from '../../machines/heartbeat/ledger.js';
import { statOf } from '../../workspace/files.js';
import { STATE_FILE } from '../../workspace/locate.js';

/**
 * Whether the ledger came here with a copy of a workspace that is still in its place, and so owns the session.
 * A ledger from before `root` was kept has only the session's directory to go by.
 */
export function isCopy(root: string, ledger: Ledger, info: SessionInfo | undefined): boolean {
  const origin = ledger.root ?? info?.directory;
  if (!ledger.session || !origin || isSameFolder(origin, root)) return false;
  try {
    const theirs = JSON.parse(readFileSync(join(origin, STATE_FILE), 'utf8'));
    // The original may have gone on to another session. A new workspace in the place of a moved one has fewer beats.
    return (
      theirs.heartbeat_session === ledger.session || (ledger.root !== undefined && theirs.evolve?.beats > ledger.beats)
    );
  } catch {
    return false;
  }
}

/** Moves a session into the workspace's directory, if the workspace has been moved away from under it. */
export async function followMove(home: Host, root: string, ledger: Ledger, info: SessionInfo): Promise<SessionInfo> {
  const isLeftBehind = !statOf(info.directory) || (info.directory === ledger.root && !isSameFolder(ledger.root, root));
  return isLeftBehind ? home.adopt(info) : info;
}

function isSameFolder(one: string, other: string): boolean {
  const [a, b] = [statOf(one), statOf(other)];
  return a !== undefined && a.ino === b?.ino && a.dev === b.dev;
}
