/** Runs in the browser, on a page that holds one picture. Gives what a reader would stumble over. */
export function pictureFaults() {
  const svg = document.querySelector('svg');
  const all = (selector) => [...svg.querySelectorAll(selector)];
  const boxOf = (element) => element.getBoundingClientRect();
  const holds = (a, b) =>
    b.left >= a.left - 1 && b.right <= a.right + 1 && b.top >= a.top - 1 && b.bottom <= a.bottom + 1;
  const meet = (a, b, by = 2) =>
    a.left + by < b.right && b.left + by < a.right && a.top + by < b.bottom && b.top + by < a.bottom;
  const lightness = (colour) => {
    const [r, g, b] = colour.match(/[\d.]+/g).map((part) => ((part / 255 + 0.055) / 1.055) ** 2.4);
    return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05;
  };
  const faults = [];
  const scale = boxOf(svg).width / svg.viewBox.baseVal.width;
  const filled = all('rect').filter((rect) => getComputedStyle(rect).fill.startsWith('rgb('));
  const texts = all('text').filter((text) => text.textContent.trim());

  for (const text of texts) {
    const fault = (what) => faults.push(`"${text.textContent}" ${what}`);
    const { fill, fontSize } = getComputedStyle(text);
    if (!holds(boxOf(text.closest('.node, .label')?.querySelector('rect') ?? svg), boxOf(text)))
      fault('leaves its box');
    if (Number.parseFloat(fontSize) * scale < 10.5) fault('is too small');
    if (texts.some((other) => other !== text && meet(boxOf(text), boxOf(other), 3))) fault('lies on other text');
    const behind = filled.findLast((rect) => holds(boxOf(rect), boxOf(text)));
    const paper = behind ? getComputedStyle(behind).fill : getComputedStyle(svg).backgroundColor;
    const [dark, light] = [lightness(fill), lightness(paper)].sort((a, b) => a - b);
    if (light / dark < 4.5) fault('is too faint');
  }

  const pointsOf = (edge) => {
    const path = edge.querySelector('path');
    return Array.from({ length: Math.ceil(path.getTotalLength() / 8) }, (_, index) => {
      const { x, y } = path.getPointAtLength(index * 8).matrixTransform(path.getScreenCTM());
      return { left: x, right: x, top: y, bottom: y };
    });
  };
  const edges = all('.edge').map((edge) => ({ head: boxOf(edge.querySelector('polygon')), points: pointsOf(edge) }));
  for (const node of all('.node:not(.group)')) {
    const box = boxOf(node.querySelector('rect'));
    const touches = ({ head, points }) => meet(box, head, -2) || meet(box, points[0], -2);
    if (!edges.some(touches)) faults.push(`${node.dataset.id} has no arrow`);
    if (edges.some(({ points }) => points.some((point) => meet(box, point))))
      faults.push(`an arrow runs through ${node.dataset.id}`);
  }
  return faults;
}
