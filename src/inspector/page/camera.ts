import Panzoom from '@panzoom/panzoom';

const KEYS: Record<string, [x: number, y: number]> = {
  ArrowLeft: [80, 0],
  ArrowRight: [-80, 0],
  ArrowUp: [0, 80],
  ArrowDown: [0, -80],
};
const ZOOM_STEP = 1.3;
/** What is nearer than this to the edge of the view counts as out of sight. */
const EDGE = 24;

export type Camera = ReturnType<typeof cameraOn>;

/** Zoom and pan over `sheet`, within its parent. `onMoved` is called when the reader moves it. */
export function cameraOn(sheet: HTMLElement, onMoved: () => void) {
  const view = sheet.parentElement as HTMLElement;
  const panzoom = Panzoom(sheet, { canvas: true, overflow: 'clip', minScale: 0.05, maxScale: 3, pinchAndPan: true });
  const animate = !matchMedia('(prefers-reduced-motion)').matches;

  /** Where a box on the screen lies on the sheet, also while the sheet is in motion. */
  const onSheet = ({ x, y, width, height }: DOMRect): DOMRect => {
    const all = sheet.getBoundingClientRect();
    const scale = all.width / sheet.offsetWidth;
    return new DOMRect((x - all.x) / scale, (y - all.y) / scale, width / scale, height / scale);
  };
  const centre = ({ x, y, width, height }: DOMRect, scale: number): void => {
    panzoom.zoom(scale, { animate });
    // The sheet is scaled about its own middle.
    const shift = (room: number, size: number, to: number): number =>
      (room - size) / 2 / panzoom.getScale() + size / 2 - to;
    const [left, top] = [
      shift(view.clientWidth, sheet.offsetWidth, x + width / 2),
      shift(view.clientHeight, sheet.offsetHeight, y + height / 2),
    ];
    panzoom.pan(left, top, { animate });
  };

  view.tabIndex = 0;
  view.addEventListener('wheel', panzoom.zoomWithWheel, { passive: false });
  view.addEventListener('pointermove', ({ buttons, movementX, movementY }) => {
    if (buttons && Math.hypot(movementX, movementY) > 2) onMoved();
  });
  view.addEventListener('keydown', (event) => {
    const [x, y] = KEYS[event.key] ?? [];
    if (x === undefined || y === undefined) return;
    event.preventDefault();
    onMoved();
    panzoom.pan(x / panzoom.getScale(), y / panzoom.getScale(), { relative: true, animate });
  });

  return {
    /** Brings `target` to the middle, with as much of `around` in sight as the view holds. */
    show(target: Element, around: Element, scale = panzoom.getScale()): void {
      const [box, frame] = [onSheet(target.getBoundingClientRect()), onSheet(around.getBoundingClientRect())];
      const within = (middle: number, start: number, size: number, room: number): number => {
        const half = Math.min(size, room / scale - EDGE) / 2;
        return Math.min(Math.max(middle, start + half), start + size - half);
      };
      const x = within(box.x + box.width / 2, frame.x, frame.width, view.clientWidth);
      const y = within(box.y + box.height / 2, frame.y, frame.height, view.clientHeight);
      centre(new DOMRect(x, y, 0, 0), scale);
    },

    /** Zooms by one step around the middle of `target`, or of the view. */
    zoom(direction: 1 | -1, target: Element = view): void {
      centre(onSheet(target.getBoundingClientRect()), panzoom.getScale() * ZOOM_STEP ** direction);
    },

    fit(): void {
      const scale = Math.min(1, view.clientWidth / sheet.offsetWidth, view.clientHeight / sheet.offsetHeight);
      centre(new DOMRect(0, 0, sheet.offsetWidth, sheet.offsetHeight), scale);
    },
  };
}
