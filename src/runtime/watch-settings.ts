import type { AnyActorRef } from 'xstate';
import type { Watched } from '../inspector/feed.js';
import type { Background } from '../support/background.js';
import type { Parts } from './parts.js';

const LOOK_EVERY = 1000;

type Stop = () => Promise<void>;

/**
 * Applies changed settings and steering to the heartbeat and the inspector. All else reads them afresh at each use.
 * It polls, because editors save by renaming and the file's folder may not exist yet. Gives the function that stops it.
 */
export function watchSettings(parts: Parts, root: AnyActorRef): Stop {
  const { workspace, sessions, heartbeat, heartbeatStatus, background } = parts;
  const inspectOn = inspectorSwitch({ root, workspace, sessions, heartbeat, heartbeatStatus }, background);
  let seen = workspace.settingsReading();
  inspectOn(seen.settings.inspect);
  let steered = '';
  const timer = setInterval(() => {
    const steering = workspace.orElse('read the steering', () => heartbeat.steering.signature(), steered);
    if (steering !== steered) heartbeat.send({ type: 'steering.changed' });
    steered = steering;

    const reading = workspace.settingsReading();
    if (reading === seen) return;
    seen = reading;
    heartbeat.send({ type: 'settings.changed' });
    inspectOn(reading.settings.inspect);
  }, LOOK_EVERY).unref();

  return () => {
    clearInterval(timer);
    return inspectOn(null);
  };
}

/** Gives the function that moves the inspector to a port, or stops it for null. Its code is loaded only for a port. */
function inspectorSwitch(watched: Watched, background: Background): (port: number | null) => Promise<void> {
  let current: number | null = null;
  let stop: Stop | undefined;
  let switched = Promise.resolve();
  const switchTo = async (port: number | null): Promise<void> => {
    if (port === current) return;
    await stop?.();
    [current, stop] = [null, undefined];
    if (port === null) return;
    const { startInspector } = await import('../inspector/start-inspector.js');
    [current, stop] = [port, await startInspector(watched, port)];
  };
  return (port) => {
    switched = background.track(
      'serve the inspector',
      switched.then(() => switchTo(port)),
    );
    return switched;
  };
}
