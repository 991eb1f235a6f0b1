import { fileURLToPath } from 'node:url';

/** Where this package is installed. This file lies two folders below it in the source, in `dist/` and in each bundle. */
export const PACKAGE_FOLDER = fileURLToPath(new URL('../..', import.meta.url)).replace(/\/$/, '');
