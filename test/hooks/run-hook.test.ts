import { describe } from 'vitest';
import { runHook } from '../../src/hooks/running/run-hook.js';
import { runHookCases } from './run-hook-cases.js';

describe('a hook under Node', () => runHookCases({ runHook, binary: process.execPath }));
