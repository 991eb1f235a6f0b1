import type { Host } from '../host/host.js';
import type { HostListener } from '../host/listener.js';
import { isWorkspace, locateWorkspace, notAWorkspace } from '../workspace/locate.js';
import { Runtime } from './runtime.js';

let runtime: Runtime | undefined;
let hasSaidNone = false;

/** Joins a project directory to the workspace's runtime, which the first one starts. `undefined` if there is no workspace. */
export function attach(host: Host): HostListener | undefined {
  if (!runtime?.isOpen) {
    const root = locateWorkspace();
    if (!isWorkspace(root)) {
      if (!hasSaidNone) host.report({ time: new Date().toISOString(), level: 'info', message: notAWorkspace(root) });
      hasSaidNone = true;
      return undefined;
    }
    runtime = new Runtime(root);
  }
  return runtime.attach(host);
}
