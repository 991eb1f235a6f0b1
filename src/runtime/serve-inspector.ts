import type { AnyActorRef, EventObject } from 'xstate';
import { fromCallback } from 'xstate';
import { heartbeatStatus } from '../actors/heartbeat/heartbeat-status.js';
import type { Services } from '../actors/services.js';
import type { Watched } from '../inspector/feed.js';
import { POLL_EVERY } from '../support/actors.js';
import { lazy } from '../support/lazy.js';

/** Serves the inspector on the port that the setting `inspect` names. Its code is loaded only once there is a port. */
export function serveInspector(services: Services) {
  const { workspace, hooks, sessions, heartbeat, background } = services;
  const needs = lazy(async () => (await import('./commands/needs.js')).followNeeds(services));
  return fromCallback<EventObject, undefined>(({ self }) => {
    const watched: Watched = {
      root: self._parent as AnyActorRef,
      workspace,
      hooks,
      sessions,
      heartbeat,
      heartbeatStatus: (jobs) => heartbeatStatus(workspace, jobs, heartbeat.owned()),
      needs: async () => (await needs())(),
    };
    let wanted: number | null = null;
    let stop: (() => Promise<void>) | undefined;
    let moved = Promise.resolve();

    async function serveOn(port: number | null): Promise<void> {
      await stop?.();
      stop = undefined;
      if (port !== null) stop = await (await import('../inspector/start-inspector.js')).startInspector(watched, port);
    }
    function moveTo(port: number | null, isRetry = false): void {
      if (port === wanted && !(isRetry && !stop)) return;
      wanted = port;
      moved = background.track(
        'serve the inspector',
        moved.then(() => serveOn(port)),
      );
    }

    let seen = workspace.settingsReading();
    moveTo(seen.settings.inspect);
    const timer = setInterval(() => {
      const before = seen;
      seen = workspace.settingsReading();
      // A port that was taken is tried again whenever the settings are saved.
      if (seen !== before) moveTo(seen.settings.inspect, true);
    }, POLL_EVERY).unref();
    return () => {
      clearInterval(timer);
      moveTo(null);
    };
  });
}
