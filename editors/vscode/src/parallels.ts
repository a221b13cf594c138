// Bends apart the arcs between one place and one transition, which springs draw on top of each other.

import type { Layout, Point } from "./messages.ts";
import type { Arc } from "./protocol.ts";
import { leadsToPlace, PLACE_RADIUS, type Size } from "./shapes.ts";

/** Between the control points of two neighbours, in pixels. */
const GAP = 26;

export interface Ends {
  place: Point;
  transition: Point;
  /** That of the transition. */
  size: Size;
}

/** Where the way from a node's centre to `target` leaves it. Without a size, it is a place. */
function rim(centre: Point, target: Point, size?: Size): Point {
  const [x, y] = [target.x - centre.x, target.y - centre.y];
  const reach = size
    ? 2 * Math.max(Math.abs(x) / size.width, Math.abs(y) / size.height)
    : Math.hypot(x, y) / PLACE_RADIUS;
  return { x: centre.x + x / (reach || 1), y: centre.y + y / (reach || 1) };
}

export function bendParallels(arcs: Arc[], routes: Layout["arcs"], endsOf: (arc: Arc) => Ends): Layout["arcs"] {
  return routes.map((route, index) => {
    const arc = arcs[index];
    const bundle = arcs.filter(({ place, transition }) => place === arc?.place && transition === arc.transition);
    if (!arc || bundle.length === 1) return route;
    const { place, transition, size } = endsOf(arc);
    const [x, y] = [transition.x - place.x, transition.y - place.y];
    const side = (bundle.indexOf(arc) - (bundle.length - 1) / 2) / (Math.hypot(x, y) || 1);
    const beside = (along: number, gap: number): Point => ({
      x: place.x + along * x - gap * side * y,
      y: place.y + along * y + gap * side * x,
    });
    const [first, second] = [beside(0.4, GAP), beside(0.65, GAP)];
    const spline = [rim(place, first), first, second, rim(transition, second, size)];
    return { spline: leadsToPlace(arc) ? spline.reverse() : spline, label: route.label && beside(0.5, 1.7 * GAP) };
  });
}
