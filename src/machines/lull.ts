/**
 * How long work that runs beside a turn holds off, in milliseconds. By then the host has sent its next request and
 * waits for the model, so that the work no longer competes with it for a core.
 */
export const LULL = 100;
