// The geometry of the drawing that Graphviz leaves to us.

import assert from "node:assert/strict";
import { test } from "node:test";
import { overlap, placeCaptions } from "../src/captions.ts";
import { bendParallels } from "../src/parallels.ts";

const node = (x, y) => ({ at: { x, y }, symbol: { width: 30, height: 30 }, caption: { width: 80, height: 14 } });
const straight = (from, to) => ({
  spline: [0, 1, 2, 3].map((step) => ({ x: from + ((to - from) * step) / 3, y: 0 })),
  label: null,
});

test("a caption is on the right, unless an arc is there", () => {
  assert.equal(placeCaptions([node(0, 0)], [], [])[0].anchor, "start");
  assert.equal(placeCaptions([node(0, 0)], [straight(150, 15)], [])[0].anchor, "end");
  assert.equal(placeCaptions([node(0, 0)], [straight(150, 15), straight(-15, -150)], [])[0].anchor, "middle");
});

test("the captions of close nodes keep clear of each other", () => {
  const boxes = placeCaptions(
    [0, 60, 120, 180].map((x) => node(x, 0)),
    [],
    [],
  ).map(({ box }) => box);
  for (const box of boxes) assert.equal(boxes.filter((other) => overlap(box, other) > 0).length, 1);
});

test("arcs between the same two nodes are drawn apart, whichever way they point", () => {
  const arcs = ["input", "output", "inhibitor"].map((kind) => ({ place: "p", transition: "t", kind }));
  const routes = [straight(0, 90), straight(90, 0), straight(0, 90), straight(0, 90)];
  const ends = { place: { x: 0, y: 0 }, transition: { x: 100, y: 0 }, size: { width: 30, height: 14 } };
  const bent = bendParallels([...arcs, { place: "p", transition: "u", kind: "input" }], routes, () => ends);
  assert.deepEqual(
    bent.map(({ spline }) => Math.round(spline[1].y)),
    [-26, 0, 26, 0],
  );
  assert.deepEqual([bent[1].spline[0].x, bent[1].spline[3].x, bent[2].spline[3].y], [85, 15, 7]);
});
