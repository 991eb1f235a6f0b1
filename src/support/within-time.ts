import { createContext, Script } from 'node:vm';
import { lazy } from './lazy.js';

const runner = lazy(() => ({ script: new Script('work()'), context: createContext({}) }));

/** Runs synchronous work, such as a parser or someone's regular expression, and throws if it takes too long. */
export function withinTime<T>(milliseconds: number, work: () => T): T {
  const { script, context } = runner();
  context.work = work;
  try {
    return script.runInContext(context, { timeout: milliseconds });
  } catch (error) {
    const isLate = (error as NodeJS.ErrnoException).code === 'ERR_SCRIPT_EXECUTION_TIMEOUT';
    throw isLate ? new Error(`it takes more than ${milliseconds} ms`) : error;
  }
}
