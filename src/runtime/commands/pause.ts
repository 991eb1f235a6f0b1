import { type HeartbeatStatus, readHeartbeatStatus, settingsInForce } from '../../actors/heartbeat/heartbeat-status.js';
import { plainText } from '../../support/plain-text.js';
import { readUntil } from '../../support/spellings/time.js';
import type { Workspace } from '../../workspace/workspace.js';
import type { Answer, Style } from './answer.js';

const LONGEST_PAUSE = 100 * 366 * 24 * 3_600_000;

export async function pause(workspace: Workspace, words: string[], { program }: Style): Promise<Answer> {
  const now = Date.now();
  const { timezone } = settingsInForce(workspace).settings;
  const until = words.length > 0 ? readUntil(words.join(' '), now, timezone) : undefined;
  if (until && until - now > LONGEST_PAUSE)
    throw new Error('That is too long. With no time, a pause lasts until `resume`.');
  await workspace.steering.pause(until);

  const status = await readHeartbeatStatus(workspace);
  const end = status.paused?.until ?? `\`${program} resume\``;
  return { text: `Paused until ${end}. A beat that is running will finish.`, json: summaryOf(status) };
}

export async function resume(workspace: Workspace): Promise<Answer> {
  const before = await readHeartbeatStatus(workspace);
  await workspace.steering.resume();
  const status = await readHeartbeatStatus(workspace);
  const done = [before.paused && 'Resumed.', before.source === 'agent' && 'The settings set the pace again.'];
  const lines = [
    done.filter(Boolean).join(' ') || 'It was not paused, and the settings set the pace.',
    status.next && status.running && `The next beat is due at ${status.next}.`,
    status.held,
  ];
  return { text: plainText(lines.filter(Boolean).join('\n')), json: summaryOf(status) };
}

function summaryOf({ paused, source, running, next, held }: HeartbeatStatus) {
  return { paused, source, running, next, held };
}
