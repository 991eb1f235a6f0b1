import type { AnyStateNode } from 'xstate';
import { chartName } from '../../src/inspector/charts.js';

/** The file in `docs/statecharts/` of the picture that shows the states within `top`, if it has one. */
export function pictureFile(top: AnyStateNode): string {
  return `${[chartName(top.machine), ...top.path].join('-')}.svg`;
}
