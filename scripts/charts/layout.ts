import ELK, { type ElkNode } from 'elkjs';
import type { Graph, Nested } from './graph.js';
import { type Drawing, MARGIN, PADDING, type Point, type Rectangle } from './svg.js';
import { sizeOf } from './text.js';

export type Direction = 'DOWN' | 'RIGHT';

const SPACING = {
  'elk.spacing.nodeNode': '22',
  'elk.spacing.edgeNode': '14',
  'elk.spacing.edgeEdge': '12',
  'elk.layered.spacing.nodeNodeBetweenLayers': '16',
  'elk.layered.spacing.edgeNodeBetweenLayers': '16',
  'elk.layered.spacing.edgeEdgeBetweenLayers': '9',
  'elk.layered.nodePlacement.strategy': 'NETWORK_SIMPLEX',
};

const elk = new ELK();

/** Places the boxes in their order along `direction`, and routes the arrows around them. */
export async function layOut({ heading, boxes, arrows }: Graph, direction: Direction): Promise<Drawing> {
  const all = boxes.flatMap(flattened);
  const order = all.map(({ id }) => id);
  const head = sizeOf(heading);
  // An arrow that leads back is laid out as if it led on, so that the order stands.
  const isBack = arrows.map(({ from, to }) => order.indexOf(to) < order.indexOf(from));
  const laid = await elk.layout<ElkNode>({
    id: 'picture',
    layoutOptions: {
      ...SPACING,
      'elk.direction': direction,
      'elk.hierarchyHandling': 'INCLUDE_CHILDREN',
      'elk.layered.thoroughness': '30',
      // Where no crossing is at stake, branches stand in the order of their guards. ELK can't do that across groups.
      ...(all.some(({ kind }) => kind === 'group')
        ? {}
        : { 'elk.layered.considerModelOrder.strategy': 'PREFER_EDGES' }),
      'elk.json.shapeCoords': 'ROOT',
      'elk.json.edgeCoords': 'ROOT',
      'elk.padding': padding(head.height + 2 * MARGIN, MARGIN),
    },
    children: boxes.map((box) => toNode(box, direction)),
    edges: arrows.map(({ from, to, lines }, index) => ({
      id: `arrow ${index}`,
      sources: [isBack[index] ? to : from],
      targets: [isBack[index] ? from : to],
      labels:
        lines.length > 0
          ? [{ text: '.', ...sizeOf(lines, 3, 1), layoutOptions: { 'elk.edgeLabels.inline': 'true' } }]
          : [],
    })),
  });
  const places = new Map(flattened(laid).map((node) => [node.id, placeOf(node)]));
  return {
    heading,
    width: Math.max(laid.width ?? 0, head.width + 2 * MARGIN),
    height: laid.height ?? 0,
    boxes: all.map((box) => ({ ...box, ...(places.get(box.id) as Rectangle) })),
    arrows: arrows.map((arrow, index) => {
      const { sections = [], labels: [label] = [] } = laid.edges?.[index] ?? {};
      const points = sections.flatMap(({ startPoint, bendPoints = [], endPoint }) => [
        startPoint,
        ...bendPoints,
        endPoint,
      ]);
      return { ...arrow, points: isBack[index] ? points.toReversed() : points, label: label && placeOf(label) };
    }),
  };
}

/** How often one arrow crosses another. */
export function crossings({ arrows }: Drawing): number {
  const pieces = arrows.flatMap(({ points }) =>
    points.slice(1).map((end, index) => [points[index] as Point, end] as const),
  );
  const isBetween = (value: number, a: number, b: number): boolean => (value - a) * (value - b) < -1;
  return pieces.flatMap(([a, b]) => pieces.filter(([c, d]) => isBetween(c.x, a.x, b.x) && isBetween(a.y, c.y, d.y)))
    .length;
}

function toNode({ id, kind, lines, children }: Nested, direction: Direction): ElkNode {
  if (kind === 'start') return { id, width: 12, height: 12 };
  const size = sizeOf(lines, PADDING.x, PADDING.y);
  if (kind !== 'group') return { id, ...size };
  // A group's own text goes on the side where no arrow comes in.
  const room = direction === 'DOWN' ? padding(MARGIN, size.width) : padding(size.height, MARGIN);
  return {
    id,
    layoutOptions: { ...SPACING, 'elk.padding': room },
    children: children.map((child) => toNode(child, direction)),
  };
}

function padding(top: number, left: number): string {
  return `[top=${top},left=${left},bottom=${MARGIN},right=${MARGIN}]`;
}

function flattened<Tree extends { children?: Tree[] }>(tree: Tree): Tree[] {
  return [tree, ...(tree.children ?? []).flatMap(flattened)];
}

function placeOf({ x = 0, y = 0, width = 0, height = 0 }: Partial<Rectangle>): Rectangle {
  return { x, y, width, height };
}
