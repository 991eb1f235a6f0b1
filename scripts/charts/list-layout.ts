import type { Graph } from './graph.js';
import { type Drawing, MARGIN, PADDING, type Rectangle } from './svg.js';
import { sizeOf } from './text.js';

const GAP = { lane: 9, label: 16, row: 12 };

/**
 * One box under another, with a lane on the left for the arrows from each. It fits a page however the states branch,
 * so it serves where no other layout does. The graph has no open group, and at most one arrow with text into each box.
 */
export function layOutAsList({ heading, boxes, arrows }: Graph): Drawing {
  const sources = boxes.map(({ id }) => id).filter((id) => arrows.some(({ from }) => from === id));
  const labelsAt = MARGIN + sources.length * GAP.lane + GAP.label;
  const x = labelsAt + Math.max(...arrows.map(({ lines }) => sizeOf(lines, 3, 1).width)) + GAP.label;
  const width = Math.max(...boxes.map(({ lines }) => sizeOf(lines, PADDING.x).width));

  let y = sizeOf(heading).height + 2 * MARGIN;
  const placed = boxes.map((box) => {
    const labels = arrows.filter(({ to }) => to === box.id).map(({ lines }) => sizeOf(lines, 0, GAP.label).height);
    const height = Math.max(sizeOf(box.lines, 0, PADDING.y).height, ...labels);
    const place = { x, y, ...(box.kind === 'start' ? { width: 12, height: 12 } : { width, height }) };
    y += place.height + GAP.row;
    return { ...box, ...place };
  });
  const at = (id: string): Rectangle => placed.find((box) => box.id === id) as Rectangle;

  return {
    heading,
    width: Math.max(x + width, MARGIN + sizeOf(heading).width) + MARGIN,
    height: y,
    boxes: placed,
    arrows: arrows.map((arrow) => {
      const [from, to, size] = [at(arrow.from), at(arrow.to), sizeOf(arrow.lines, 3, 1)];
      const [start, end] = [from.y + from.height - 6, to.y + to.height / 2];
      const lane = MARGIN + sources.indexOf(arrow.from) * GAP.lane;
      const points = [
        { x, y: start },
        { x: lane, y: start },
        { x: lane, y: end },
        { x, y: end },
      ];
      const label = { ...size, x: x - GAP.label - size.width, y: end - size.height / 2 };
      return { ...arrow, points, label: arrow.lines.length > 0 ? label : undefined };
    }),
  };
}
