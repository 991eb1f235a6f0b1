import { Graphviz } from '@hpcc-js/wasm-graphviz';
import type { AnyStateNode, AnyTransitionDefinition } from 'xstate';
import { actionNames, allTransitions, labelOf, pathOf, statesUnder, transitionsOf } from './transitions.js';

export interface Picture {
  top: AnyStateNode;
  /** A state within that has a picture of its own, and is one box here. */
  closed?: AnyStateNode;
  sideways?: boolean;
}

/** Draws a state and all within it as SVG. Each state's element has `data-state`, by which the inspector lights it. */
export async function draw({ top, closed, sideways }: Picture): Promise<string> {
  const inside = statesUnder(top);
  const hidden = closed ? statesUnder(closed).slice(1) : [];
  const arrows = inside.flatMap(transitionsOf).filter((transition) => !isWritten(transition));
  const outside = new Set(arrows.flatMap(({ target = [] }) => target.filter((node) => !inside.includes(node))));

  const group = (node: AnyStateNode): string => {
    const children = node === closed ? [] : Object.values(node.states);
    const content = [
      box(node),
      ...children.map(group),
      ...(children.length > 0 && (node === top || isEntered(node)) ? initialArrows(node) : []),
    ].join('\n');
    if (children.length === 0 || node === top) return content;
    return `subgraph "cluster ${node.id}" {
      graph [id="state:${pathOf(node)}", style="rounded,filled", color="#afb8c1", fillcolor="#8c959f14", margin=10];
      ${content}
    }`;
  };

  const labels = new Map<string, string[]>();
  for (const transition of arrows) {
    const [target] = transition.target ?? [];
    if (!target || hidden.includes(target)) continue;
    const isInner = hidden.includes(transition.source);
    const ends = `"${(isInner ? closed : transition.source)?.id}" -> "${target.id}"`;
    labels.set(ends, [
      ...(labels.get(ends) ?? []),
      ` ${isInner ? `from ${transition.source.key}` : labelOf(transition)} `,
    ]);
  }

  const dot = `digraph {
    graph [fontname=Helvetica, nodesep=0.45, ranksep=0.35, pad=0.15, bgcolor="#ffffff", newrank=true, rankdir=${sideways ? 'LR' : 'TB'}];
    node [fontname=Helvetica, fontsize=13, shape=box, style="rounded,filled", margin="0.14,0.07", color="#57606a", fillcolor="#ffffff", fontcolor="#1f2328"];
    edge [fontname=Helvetica, fontsize=11, arrowsize=0.7, color="#57606a", fontcolor="#0550ae"];
    ${[group(top), ...[...outside].map(box)].join('\n')}
    ${[...labels].map(([ends, lines]) => `${ends} [label="${lines.join('\\n')}"];`).join('\n')}
  }`;
  const svg = (await Graphviz.load()).dot(dot);
  return svg
    .slice(svg.indexOf('<svg'))
    .replace(/<!--.*?-->\n|<title>.*?<\/title>\n/g, '')
    .replace(/ id="state:([^"]*)"/g, ' data-state="$1"')
    .replace(/ id="[^"]*"/g, '');
}

/**
 * Some transitions are written in the state's box, since as arrows they would hide the usual way: faults, what leads
 * nowhere else, and a timer that all the states of a group have to the same place.
 */
function isWritten(transition: AnyTransitionDefinition): boolean {
  const { source, target: [target = source] = [] } = transition;
  const siblings = Object.values(source.parent?.states ?? {});
  const isSharedTimer = 'delay' in transition && siblings.every(({ after }) => after[0]?.target?.[0] === target);
  return labelOf(transition) === 'error' || target === source || isSharedTimer;
}

/** Whether anything leads to the group as a whole, and not only to states within it. */
function isEntered(node: AnyStateNode): boolean {
  return (
    node.parent?.initial.target.includes(node) ||
    allTransitions(node.machine).some(({ target }) => target?.includes(node))
  );
}

function initialArrows(node: AnyStateNode): string[] {
  return node.initial.target.map((target) => `"${node.id}" -> "${target.id}" [style=dashed, weight=4];`);
}

/** A group's own box is its heading: an arrow from it applies to every state of the group. */
function box(node: AnyStateNode): string {
  const small = (color: string, text: string): string => `<br/><font point-size="11" color="${color}">${text}</font>`;
  const written = transitionsOf(node)
    .filter(isWritten)
    .map((transition) => {
      const label = labelOf(transition);
      const [target = node] = transition.target ?? [];
      if (target !== node) return small(label === 'error' ? '#cf222e' : '#0550ae', `${label} → ${target.key}`);
      return small('#0550ae', `${label} / ${actionNames(transition.actions)[0] ?? 'wait again'}`);
    });
  const label = [
    `<b>${node.key}</b>`,
    ...wrap(node.description ?? '').map((line) => small('#57606a', line)),
    ...written,
  ];
  return `"${node.id}" [id="state:${pathOf(node)}", label=<${label.join('')}>, ${lookOf(node)}];`;
}

function lookOf(node: AnyStateNode): string {
  if (Object.keys(node.states).length > 0) return 'shape=tab, style=filled, fillcolor="#ddf4ff", class=heading';
  if (node.type === 'final') return 'peripheries=2';
  return node.always ? 'fillcolor="#fff8c5", class=decision' : '';
}

function wrap(text: string): string[] {
  return text.replaceAll('"', '&quot;').match(/\S.{0,24}(?=\s|$)|\S+/g) ?? [];
}
