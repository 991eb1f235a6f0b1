import { INSIDE, isInside } from '../hooks/running/nesting.js';
import type { Host } from '../host/host.js';
import type { HostListener } from '../host/listener.js';
import { isWorkspace, locateWorkspace, notAWorkspace } from '../workspace/locate.js';
import { Runtime } from './runtime.js';

let runtime: Runtime | undefined;
let hasSaidWhy = false;

/** Joins a project directory to the workspace's runtime, which the first one starts. `undefined` if there is none to join. */
export function attach(host: Host): HostListener | undefined {
  if (!runtime?.isOpen) {
    const root = locateWorkspace();
    const message = whyLeftAlone(root);
    if (message) {
      if (!hasSaidWhy) host.report({ time: new Date().toISOString(), level: 'info', message });
      hasSaidWhy = true;
      return undefined;
    }
    runtime = new Runtime(root);
  }
  return runtime.attach(host);
}

function whyLeftAlone(root: string): string | undefined {
  if (!isWorkspace(root)) return notAWorkspace(root);
  if (isInside(root)) return `A hook or a test of ${root} started this opencode, so it is left alone. See ${INSIDE}.`;
  return undefined;
}
