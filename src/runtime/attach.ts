import type { Host, HostListener } from '../host/host.js';
import { isWorkspace, locateWorkspace, notAWorkspace } from '../workspace/locate.js';
import { createListener } from './listener.js';
import { Runtime } from './runtime.js';

// On the global object, because OpenCode 2 loads this module anew for each directory.
const REGISTRY = Symbol.for('opencode-evolve.runtimes');
const holder = globalThis as { [REGISTRY]?: Map<string, Runtime | 'not a workspace'> };

/** Joins a project directory to the workspace's runtime, which the first one starts. `undefined` if there is no workspace. */
export function attach(host: Host): HostListener | undefined {
  const root = locateWorkspace();
  holder[REGISTRY] ??= new Map();
  const known = holder[REGISTRY].get(root);
  let runtime = typeof known === 'object' && known.isOpen ? known : undefined;

  if (!runtime && !isWorkspace(root)) {
    if (known !== 'not a workspace')
      host.report({ time: new Date().toISOString(), level: 'info', message: notAWorkspace(root) });
    holder[REGISTRY].set(root, 'not a workspace');
    return undefined;
  }
  runtime ??= new Runtime(root);
  holder[REGISTRY].set(root, runtime);
  runtime.attach(host);
  return createListener(runtime, host);
}
