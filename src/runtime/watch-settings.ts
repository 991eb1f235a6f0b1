import type { Runtime } from './runtime.js';

const LOOK_EVERY = 1000;

/**
 * Tells the heartbeat of changed settings. All else reads them afresh at each use.
 * It polls, because editors save by renaming and the file's folder may not exist yet. Gives the function that stops it.
 */
export function watchSettings(runtime: Runtime): () => Promise<void> {
  const { workspace } = runtime;
  let seen = workspace.settingsReading();
  const timer = setInterval(() => {
    const reading = workspace.settingsReading();
    if (reading === seen) return;
    seen = reading;
    runtime.heartbeat.send({ type: 'settings.changed' });
  }, LOOK_EVERY).unref();
  return async () => clearInterval(timer);
}
